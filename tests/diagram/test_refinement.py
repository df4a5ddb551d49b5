import numpy as np
import pytest

from ddframe import FeasibilityCut, Master, OptimalityCut, Variable, binaries
from ddframe._diagram.compilation import compile_diagram
from ddframe.diagrams import Diagram, Layer, cost_tuples, reduce, split_nodes
from tests.diagram.models import held, model_of, random_model, solutions

M = 100.0


def z_at_best(diagram):
    """The paper maximises, so its z is minus ours."""
    return {tuple(path.labels[:-1]): -path.labels[-1] for path in diagram.paths()}


def test_the_three_iterations_of_example_3():
    def at_least_one(states, variables, labels):
        return states | labels[:, None], -1.0 * labels, (variables == 0) | (states[:, 0] + labels > 0)

    first = compile_diagram(model_of(Master(binaries(2), [0]), at_least_one), z=(-M, M))
    assert z_at_best(first) == {(0, 1): M, (1, 0): M, (1, 1): M}
    assert first.best_path().labels.tolist() == [1, 1, -M]
    assert -first.best_path().cost == 2 + M

    second = split_nodes(first, [FeasibilityCut([2 / 3, 1], -1)])
    assert z_at_best(second) == {(0, 1): M, (1, 0): M}
    assert second.best_path().labels.tolist() == [0, 1, -M]

    third = split_nodes(second, [OptimalityCut([-2 / 3, 0], -2)])
    assert z_at_best(third) == pytest.approx({(0, 1): 2, (1, 0): 8 / 3})
    assert third.sizes == [1, 2, 2, 1]
    assert third.exact
    assert third.best_path().labels == pytest.approx([1, 0, -8 / 3])
    assert -third.best_path().cost == pytest.approx(11 / 3)


def test_in_the_appendix_example_merged_tuples_give_3_and_splitting_gives_0():
    diagram = compile_diagram(model_of(Master([Variable("x1"), Variable("x2", [0])])), z=(-M, M))
    cuts = [OptimalityCut([-3, -2], 0), OptimalityCut([3, 5], -3)]
    assert diagram.width == 1
    tuples = cost_tuples(diagram, cuts)
    assert (-tuples.best_path().cost, tuples.width, tuples.exact) == (3, 1, False)
    assert z_at_best(split_nodes(diagram, cuts)) == {(0, 0): 0, (1, 0): 0}


@pytest.mark.parametrize("seed", range(10))
def test_on_an_unreduced_diagram_tuples_equal_splitting(seed):
    rng = np.random.default_rng(seed)
    layers, size = [], 1
    for depth in range(4):
        arcs = np.flatnonzero((rng.random(3 * size) < 0.6) | (np.arange(3 * size) == 0))
        size = len(arcs)
        layers.append(
            Layer(arcs // 3, range(size), arcs % 3, coordinate=np.full(size, depth), variable=depth)
        )
    tree = Diagram(
        [*layers, Layer(range(size), [0] * size, [-M] * size, [M] * size, slope=1, continuous=True)]
    )
    cuts = [OptimalityCut(rng.normal(size=4), rng.normal()) for _ in range(3)]
    truth = {x: max(cut.constant + cut.coefficients @ x for cut in cuts) for x in held(tree)}
    assert held(cost_tuples(tree, cuts)) == pytest.approx(truth)
    assert held(split_nodes(tree, cuts)) == pytest.approx(truth)
    assert held(split_nodes(reduce(tree), cuts)) == pytest.approx(truth)


@pytest.mark.parametrize("seed", range(40))
def test_refinement_keeps_what_meets_the_cuts_and_adds_nothing(seed):
    rng = np.random.default_rng(seed)
    model = random_model(seed, size=5)
    dimension = model.space.dimension
    rule = FeasibilityCut(rng.integers(-3, 4, dimension), rng.integers(-5, 1))
    prices = [OptimalityCut(rng.integers(-4, 5, dimension), rng.integers(-5, 5)) for _ in range(2)]
    truth = {}
    for labels, cost in solutions(model).items():
        point = model.space.point(np.array(labels))
        if rule.constant + rule.coefficients @ point <= 0:
            truth[labels] = cost + max(-2, *(cut.constant + cut.coefficients @ point for cut in prices))

    diagram = compile_diagram(model, z=(-2, np.inf))
    before = held(diagram)
    for refinement, width in [(split_nodes, 1), (split_nodes, 3), (split_nodes, 999), (cost_tuples, 999)]:
        refined = refinement(diagram, [rule, *prices], width)
        after = held(refined)
        assert set(after) <= set(before)
        assert all(after[labels] <= cost + 1e-9 for labels, cost in truth.items())
        assert not refined.exact or after == pytest.approx(truth)
    if all(np.array_equal(layer.low, layer.high) for layer in diagram.layers[:-1]):
        assert held(split_nodes(diagram, [rule, *prices])) == pytest.approx(truth)


def test_cuts_that_a_diagram_cannot_take_are_refused():
    model = model_of(Master(binaries(1)))
    with pytest.raises(ValueError, match="layer for z"):
        split_nodes(compile_diagram(model), [OptimalityCut([1], 0)])
    with pytest.raises(ValueError, match="whole of z"):
        split_nodes(compile_diagram(model, z=(0, 1)), [OptimalityCut([1], 0, part=1)])
