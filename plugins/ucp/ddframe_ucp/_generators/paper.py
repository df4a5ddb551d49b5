"""The instance recipe of Salemi and Davarnia. Demand is so near capacity that nearly every unit runs."""

from __future__ import annotations

import math
from os import PathLike

import numpy as np
from numpy.random import Generator

from ddframe import InputError
from ddframe_ucp._formats import read
from ddframe_ucp._generators.drawing import seeded
from ddframe_ucp._system import System, Unit

# Ranges like those of the OR-Library's small, medium and large units, which come 5 : 3 : 2.
# Columns: minimum output, maximum output, cost per MW, minimum times, start cost.
_RANGES = (
    ((30, 50), (100, 130), (44, 60), (3, 4), (150, 190)),
    ((50, 70), (170, 220), (58, 68), (6, 8), (260, 320)),
    ((70, 100), (260, 325), (54, 63), (12, 14), (420, 500)),
)
_CLASSES = (0, 1, 0, 2, 0, 1, 0, 2, 0, 1)


def paper(
    seed: int,
    units: int | None = None,
    scenarios: int = 100,
    periods: int = 24,
    file: str | PathLike[str] | None = None,
) -> System:
    """Take the first `units` units of the system in `file` (by default all), or draw them (by default 20)."""
    rng = seeded(seed, units=units, periods=periods, scenarios=scenarios)
    sources = read(file).units if file else [_drawn_unit(rng, index) for index in range(units or 20)]
    if units and units > len(sources):
        raise InputError(f"has {len(sources)} units, not the {units} asked for", file)
    fleet = [_by_recipe(rng, source, periods) for source in sources[:units]]
    capacity = sum(unit.curve_mw[0, -1] for unit in fleet)
    demand = capacity * rng.uniform(0.75, 1.0, (scenarios, periods))
    return System(units=fleet, demand=demand, surplus_penalty=0.0, reserve_limit="capacity")


def _drawn_unit(rng: Generator, index: int) -> Unit:
    *whole, price, hours, start = _RANGES[_CLASSES[index % len(_CLASSES)]]
    mw = np.array([rng.integers(*bounds, endpoint=True) for bounds in whole])
    min_up, min_down = rng.integers(*hours, size=2, endpoint=True).tolist()
    return Unit(
        name=f"g{index}",
        curve_mw=mw,
        curve_cost=mw * rng.uniform(*price),
        min_up=min_up,
        min_down=min_down,
        start_tiers=((1, rng.uniform(*start)),),
    )


def _by_recipe(rng: Generator, source: Unit, periods: int) -> Unit:
    """Return a unit that is off and ready, with no ramp limit, a linear cost and a logarithmic start cost."""
    mw, cost = source.curve_mw[0, [0, -1]], source.curve_cost[0, [0, -1]]
    price = (cost[1] - cost[0]) / (mw[1] - mw[0]) if mw[1] > mw[0] else cost[1] / max(mw[1], 1.0)
    start = source.start_tiers[0][1] if source.start_tiers else 0.0
    lags = range(min(source.min_down, periods), periods + 1)
    return Unit(
        name=source.name,
        curve_mw=mw,
        curve_cost=rng.uniform(400, 1000) + price * mw,
        min_up=source.min_up,
        min_down=source.min_down,
        start_tiers=tuple((lag, start * (1 + math.log(lag))) for lag in lags),
    )
