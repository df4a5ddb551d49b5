"""The paper's Example 4: one unit, two periods, a minimum time up of two and down of one."""

import ddframe
from ddframe_ucp import System, Unit

FIXED, WARM_START, COLD_START = 7, 20, 30


def test_example_4_has_the_papers_diagram():
    unit = Unit(
        name="g",
        curve_mw=[10, 50],
        curve_cost=[FIXED, 47],
        min_up=2,
        min_down=1,
        start_tiers=((1, WARM_START), (2, COLD_START)),
    )
    system = System(units=[unit], demand=[20, 30], shed_penalty=5, surplus_penalty=0)

    diagram = ddframe.draw(system, unit_labels="status").diagram

    *periods, z = diagram.layers
    assert diagram.sizes == [1, 2, 3, 1]
    assert diagram.exact
    assert z.continuous
    assert sorted(z.tail) == [0, 1, 2]
    found = {}
    for path in diagram.paths():
        steps = list(zip(periods, path.arcs, strict=False))
        since_start = [min(layer.states[layer.head[arc], 0], 99) for layer, arc in steps]
        found[tuple(path.labels[:2])] = [layer.cost[arc] for layer, arc in steps], since_start
    assert found == {  # 99 stands for the paper's ∞.
        (0, 0): ([0, 0], [99, 99]),
        (0, 1): ([0, FIXED + COLD_START], [99, 1]),
        (1, 1): ([FIXED + COLD_START, FIXED], [1, 2]),
    }
