import numpy as np
import pytest

from ddframe import InputError, Master, Variable, binaries
from ddframe._diagram.compilation import PIECES, compile_diagram
from ddframe.diagrams import Diagram, Layer, reduce
from tests.diagram.models import held, model_of, random_model, solutions


@pytest.mark.parametrize("seed", range(40))
def test_each_kind_of_diagram_holds_what_it_should(seed):
    model = random_model(seed, merge=seed % 4 < 3)
    truth = solutions(model)
    exact = compile_diagram(model)
    assert exact.exact
    assert held(exact) == pytest.approx(truth)
    assert held(reduce(exact)) == pytest.approx(truth)
    for width in (1, 2):
        restricted = compile_diagram(model, "restricted", width)
        some = held(restricted)
        assert restricted.width <= width
        assert some == pytest.approx({labels: truth[labels] for labels in some})
        assert not restricted.complete or len(some) == len(truth)

        relaxed = compile_diagram(model, "relaxed", width)
        more = held(relaxed)
        assert relaxed.width <= width or seed % 2  # Odd seeds merge into several stand-ins.
        assert all(more[labels] <= cost + 1e-9 for labels, cost in truth.items())
        assert not relaxed.exact or more == pytest.approx(truth)


@pytest.mark.parametrize("seed", range(20))
def test_the_best_path_is_the_cheapest_solution(seed):
    model = random_model(seed)
    truth = solutions(model)
    diagram = compile_diagram(model, z=(3.0, 9.0))
    path = diagram.best_path()
    assert diagram.count_paths() == len(list(diagram.paths()))
    assert (path is None) == (not truth)
    if truth:
        assert path.cost == pytest.approx(min(truth.values()) + 3)
        assert truth[tuple(diagram.assignment(path))] == pytest.approx(path.cost - 3)


def test_without_a_floor_on_z_the_finite_costs_choose_the_path():
    model = model_of(Master([Variable("a", range(3), -1.0), Variable("b", range(3), 1.0)]))
    path = compile_diagram(model, z=(-np.inf, np.inf)).best_path()
    assert path.cost == -np.inf
    assert path.labels.tolist() == [2, 0, -np.inf]


def test_a_guided_restriction_keeps_the_cheapest_path_and_the_one_that_the_guide_prefers():
    def count(states, variables, labels):
        return states + labels[:, None], 1.0 * labels, labels < 2

    model = model_of(Master(binaries(5), [0]), count)
    assert (1,) * 5 not in held(compile_diagram(model, "restricted", 2))
    assert {(0,) * 5, (1,) * 5} <= set(held(compile_diagram(model, "restricted", 2, guide=-np.ones(5))))


def test_a_wide_domain_takes_few_arcs():
    model = model_of(Master([Variable("a", range(-5, 10**12), -1.0)]))
    (layer,) = compile_diagram(model).layers
    assert len(layer.tail) == PIECES
    assert (layer.low[0], layer.high[-1]) == (-5, 10**12 - 1)
    assert np.array_equal(layer.low[1:], layer.high[:-1] + 1)


def test_reduction_unites_nodes_with_the_same_completions_only():
    top = Layer([0, 0, 0], [0, 1, 2], [0, 1, 2])
    bottom = Layer([0, 0, 1, 1, 2, 2], range(6), [0, 1, 1, 0, 0, 1], cost=[0, 5, 5, 0, 0, 6])
    assert reduce(Diagram([top, bottom])).sizes == [1, 2, 1]


def test_bad_requests_are_refused():
    model = random_model(1, intervals=False)
    with pytest.raises(InputError, match="more than 3 nodes"):
        compile_diagram(model, max_nodes=3)
    with pytest.raises(InputError, match="needs a width"):
        compile_diagram(model, "relaxed")
    with pytest.raises(InputError, match="not 'loose'"):
        compile_diagram(model, "loose", 2)
