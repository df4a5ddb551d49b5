"""Fleets of base-load, mid-merit and peaking units that follow a daily load curve."""

from __future__ import annotations

from itertools import cycle, islice

import numpy as np
from attrs import evolve, frozen
from numpy.random import Generator

from ddframe import InputError
from ddframe_ucp._generators.drawing import seeded
from ddframe_ucp._scenarios import draw_demand
from ddframe_ucp._system import Floats, Reserve, System, Unit

_PEAK_SHARE = 0.78  # Of capacity, which leaves room for a forecast error of five standard deviations.
_PENALTY = 1000.0


@frozen
class _Technology:
    name: str
    capacity: tuple[int, int]
    minimum_share: float
    price: float
    """Per MWh, at the minimum output."""
    hours: tuple[int, int]
    """The range of the minimum up and down times."""
    ramp_share: float
    start_price: float
    """Per MW of capacity, for a hot start."""


_COAL = _Technology("coal", (280, 460), 0.4, 21, (7, 10), 0.22, 55)
_COMBINED = _Technology("ccgt", (160, 320), 0.38, 33, (3, 6), 0.35, 28)
_STEAM = _Technology("steam", (80, 160), 0.3, 46, (2, 5), 0.4, 18)
_TURBINE = _Technology("peaker", (35, 90), 0.25, 68, (1, 2), 1.0, 7)
_MIX = (_COMBINED, _TURBINE, _STEAM, _COAL, _COMBINED, _TURBINE, _COAL, _STEAM, _COMBINED, _TURBINE)


def fleet(seed: int, units: int = 20, scenarios: int = 50, periods: int = 24, reserve: float = 0.0) -> System:
    """`reserve` is a share of the forecast. Every shortfall has a price, so every draw is feasible."""
    rng = seeded(seed, units=units, periods=periods, scenarios=scenarios)
    if not isinstance(reserve, int | float) or not 0 <= reserve <= 1:
        raise InputError(f"must be a share between 0 and 1, not {reserve!r}", place="reserve")
    reserves = ("spinning",) if reserve else ()
    drawn = [_unit(rng, kind, number, reserves) for number, kind in enumerate(islice(cycle(_MIX), units), 1)]
    forecast = np.round(
        _PEAK_SHARE * sum(unit.curve_mw[0, -1] for unit in drawn) * _load_shape(rng, periods), 1
    )
    demand = draw_demand(forecast, scenarios, int(rng.integers(2**32))) if scenarios > 1 else forecast
    return System(
        units=_with_history(rng, drawn, forecast[0]),
        demand=demand.round(1),
        reserves=[
            Reserve(name=name, amount=reserve * forecast, shortfall_penalty=_PENALTY / 2) for name in reserves
        ],
        shed_penalty=_PENALTY,
        surplus_penalty=_PENALTY,
    )


def _load_shape(rng: Generator, periods: int) -> Floats:
    """Return a night's trough, a morning shoulder and an evening peak of 1. A short horizon spans a day."""
    hour = np.arange(periods) * max(24 / periods, 1)

    def bump(centre: float, width: float) -> Floats:
        distance: Floats = (hour - centre + 12) % 24 - 12
        return np.exp(-0.5 * np.square(distance / width))

    shape: Floats = 0.52 + rng.uniform(0.3, 0.38) * bump(10.5, 3.2) + rng.uniform(0.4, 0.46) * bump(18.5, 2.8)
    shape *= 1 + 0.01 * rng.standard_normal(periods)
    shape /= shape.max()
    return shape


def _unit(rng: Generator, kind: _Technology, number: int, reserves: tuple[str, ...]) -> Unit:
    def about(value: float) -> float:
        return value * rng.uniform(0.85, 1.15)

    high = int(rng.integers(*kind.capacity))
    low, price, ramp = (
        round(about(kind.minimum_share * high)),
        about(kind.price),
        round(about(kind.ramp_share * high)),
    )
    mw = np.linspace(low, high, 4).round()
    slopes = price * (1 + rng.uniform(0.04, 0.1) * np.arange(3))
    cost = np.cumsum([price * (low + about(0.1 * high)), *(slopes * np.diff(mw))]).round(2)
    min_up, min_down = rng.integers(*kind.hours, size=2, endpoint=True).tolist()
    hot = round(about(kind.start_price * high))
    return Unit(
        name=f"{kind.name}_{number}",
        curve_mw=mw,
        curve_cost=cost,
        min_up=min_up,
        min_down=min_down,
        start_tiers=((min_down, hot), (2 * min_down + 2, round(1.6 * hot))),
        ramp_up=ramp,
        ramp_down=ramp,
        start_limit=min(low + ramp, high),
        stop_limit=min(low + ramp, high),
        reserves=reserves,
    )


def _with_history(rng: Generator, units: list[Unit], load: float) -> list[Unit]:
    """Have the cheapest units meet the first period's load, with room to move both ways."""
    merit = sorted(units, key=lambda unit: float(unit.curve_cost[0, -1] / unit.curve_mw[0, -1]))
    low, high = np.cumsum([unit.curve_mw[0, [0, -1]] for unit in merit], axis=0).T
    last = min(int(np.searchsorted(high, 1.2 * load)), len(units) - 1)
    loading = np.clip((load - low[last]) / (high[last] - low[last]), 0, 1)
    running = {unit.name for unit in merit[: last + 1]}

    def started(unit: Unit) -> Unit:
        if unit.name not in running:
            return evolve(unit, initial_status=-int(unit.min_down + rng.integers(0, 8)))
        output = round(np.interp(loading, [0, 1], unit.curve_mw[0, [0, -1]]).item())
        return evolve(unit, initial_status=int(rng.integers(1, 24)), initial_output=output)

    return [started(unit) for unit in units]
