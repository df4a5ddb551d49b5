from itertools import product

import numpy as np
import pytest

from ddframe import InputError
from ddframe.boxes import Box, Polyhedron, decompose, end_labels, from_boxes, list_boxes, maximize

EXTREME_POINTS = [Box(0, 0), Box(0, 2), Box(1, 2), Box(2, 0), Box(2, 1)]
RECTANGLES = [Box((0, 1), (0, 2)), Box(2, (0, 1))]


def random_boxes(random, size):
    ends = np.sort(random.integers(-2, 3, (random.integers(1, 9), size, 2)), axis=2)
    ends[:, 0, 1] = ends[:, 0, 0]
    return [Box(*sides) for sides in ends]


def convex_in_all_but_the_first(random, size):
    centre, slope, bumps = random.normal(size=size - 1), random.normal(size=size - 1), random.normal(size=5)
    return lambda x: 3 * bumps[int(x[0])] + np.linalg.norm(x[1:] - centre) + x[0] * slope @ x[1:]


def test_example_2_has_widths_3_and_2():
    assert from_boxes(EXTREME_POINTS).sizes == [1, 3, 1]
    assert from_boxes(RECTANGLES).sizes == [1, 2, 1]


def test_example_2_is_decomposed_into_the_narrower_diagram():
    (piece,) = decompose(Polyhedron(Box((0, 2), (0, 2)), [[1, 1]], [3]))
    assert list(piece.boxes) == RECTANGLES


def test_both_diagrams_of_example_2_have_the_same_maxima():
    for centre in np.random.default_rng(0).normal(1, 2, (20, 2)):
        squares = [lambda x, at=at: (x - at) ** 2 for at in centre]
        best = max(((point.lower - centre) ** 2).sum() for point in EXTREME_POINTS)
        assert maximize(from_boxes(EXTREME_POINTS), squares)[0] == pytest.approx(best)
        assert maximize(from_boxes(RECTANGLES), squares)[0] == pytest.approx(best)


def test_the_first_level_of_decomposition_keeps_a_maximum_that_extreme_points_lose():
    hourglass = from_boxes([Box((-1, 1), -1), Box(0, 0), Box((-1, 1), 1)])
    value, point = maximize(hourglass, lambda x: -(x[1] ** 2))
    assert (value, point.tolist()) == (0, [0, 0])


def test_end_labels_drop_the_middle_arcs():
    grid = from_boxes(Box(*point) for point in product(range(5), range(4)))
    assert list_boxes(end_labels(grid, [0, 1])) == [Box(0, 0), Box(0, 3), Box(4, 0), Box(4, 3)]
    assert len(list_boxes(end_labels(grid, [1]))) == 10
    assert list_boxes(grid, convex=[0, 1]) == [Box((0, 4), (0, 3))]


@pytest.mark.parametrize("seed", range(30))
def test_proposition_2_keeps_every_convex_maximum(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 5))
    boxes, function = random_boxes(random, size), convex_in_all_but_the_first(random, size)
    diagram, convex = from_boxes(boxes), range(1, size)
    grids = (product(*(np.arange(low, high + 0.5) for low, high in box.sides)) for box in boxes)
    best = max(function(np.array(point)) for grid in grids for point in grid)

    assert list_boxes(diagram) == sorted(set(boxes))
    for equivalent in (diagram, end_labels(diagram, convex), from_boxes(list_boxes(diagram, convex))):
        value, point = maximize(equivalent, function)
        assert value == pytest.approx(best) == function(point)


def test_a_sum_needs_no_enumeration():
    cube = from_boxes([Box(*[(-1, 2)] * 60)])
    assert maximize(cube, [abs] * 60)[0] == 120
    with pytest.raises(InputError, match="more than 1,000,000 corners"):
        maximize(cube, np.linalg.norm)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: from_boxes([]), "one or more boxes"),
        (lambda: from_boxes([Box(0), Box(0, 0)]), "same number of sides"),
        (lambda: maximize(from_boxes([], names=["x"]), sum), "no path"),
        (lambda: maximize(from_boxes(RECTANGLES), [abs]), "each of the 2 layers"),
        (lambda: maximize(from_boxes(RECTANGLES), lambda x: np.nan), "NaN"),
        (lambda: end_labels(from_boxes(RECTANGLES), [2]), "positions from 0 to 1"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
