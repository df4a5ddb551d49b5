"""The checks that every part of a system passes when it is built, from a file or in Python."""

from __future__ import annotations

import reprlib
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

from ddframe import InputError
from ddframe_ucp._fields import NOISE, Fields, where

if TYPE_CHECKING:
    from ddframe_ucp._system import Renewable, Reserve, System, Unit

LIMITS = {
    "periods": 10_000,
    "units": 20_000,
    "scenarios": 1_000_000,
    "unit-periods": 5_000_000,
    "scenario-periods": 20_000_000,
}

_SLOPE_NOISE = 1e-5  # UnitCommitment.jl takes a curve as convex up to this fall in its slope.
_METER_NOISE = 0.01  # Files round initial outputs apart from their curves.
_RESERVE_LIMITS = ("stop", "ramp-down", "capacity")


def check_size(*, periods: int, units: int = 1, scenarios: int = 1) -> None:
    """Refuse a system that is too large. Readers ask before they spend the memory."""
    counts = (periods, units, scenarios, units * periods, scenarios * periods)
    for (kind, limit), count in zip(LIMITS.items(), counts, strict=True):
        if count > limit:
            raise InputError(f"{count:,} {kind} are over the limit of {limit:,}")


def check_unit(unit: Unit) -> None:
    fields = Fields.of(unit)
    _check_curve(fields)
    for name in ("min_up", "min_down"):
        fields.store(name, max(fields.duration(name, getattr(unit, name)), 1))
    for name in ("ramp_up", "ramp_down", "start_limit", "stop_limit"):
        fields.store(name, fields.amount(name, getattr(unit, name), unlimited=True))
    _check_tiers(fields)
    _check_history(fields)
    fields.store("must_run", fields.switch("must_run", unit.must_run))
    fixed = tuple(
        None if status is None else fields.switch("fixed", status) for status in fields.items("fixed")
    )
    if unit.must_run and False in fixed:
        raise fields.error("fixed", f"the unit must run, but is fixed off in period {fixed.index(False) + 1}")
    fields.store("fixed", fixed)
    if not all(isinstance(name, str) for name in fields.items("reserves")):
        raise fields.error("reserves", "must list the names of reserves")
    fields.store("reserves", tuple(dict.fromkeys(unit.reserves)))


def _check_curve(fields: Fields) -> None:
    """Leave outputs that never fall, and points that coincide exactly or not at all."""
    mw = fields.array("curve_mw", ("period", "point"))
    cost = fields.array("curve_cost", ("period", "point"), signed=True)
    if mw.shape[1] != cost.shape[1]:
        raise fields.error("curve_cost", f"has {cost.shape[1]} costs for {mw.shape[1]} outputs")
    if len(mw) != len(cost):
        if min(len(mw), len(cost)) > 1:
            raise fields.error("curve_cost", f"has {len(cost)} periods, but the outputs have {len(mw)}")
        mw, cost = (np.array(each) for each in np.broadcast_arrays(mw, cost))
    width, rise = np.diff(mw), np.diff(cost)
    mw_noise, cost_noise = NOISE * (1 + mw.max()), NOISE * (1 + np.abs(cost).max())
    if (falls := width < -mw_noise).any():
        period, point = np.argwhere(falls)[0]
        raise fields.error(
            "curve_mw",
            f"outputs must rise from the minimum to the maximum, but {mw[period, point]:g} MW is above "
            f"{mw[period, point + 1]:g} MW{where(falls.any(axis=1), ['period'])}",
        )

    wide = width > mw_noise
    # A step up in cost at the maximum output is never climbed. Any other step breaks convexity.
    at_maximum = ~np.logical_or.accumulate(wide[:, ::-1], axis=1)[:, ::-1]
    bent = ~wide & ((rise < -cost_noise) | ((rise > cost_noise) & ~at_maximum))
    slope = rise / np.where(wide, width, 1.0)
    last_slope, last_width = np.zeros(len(mw)), np.zeros(len(mw))
    for segment in range(width.shape[1]):
        is_wide, fall = wide[:, segment], last_slope - slope[:, segment]
        bulge = fall * np.minimum(last_width, width[:, segment])
        bent[:, segment] |= is_wide & (fall > _SLOPE_NOISE) & (bulge > cost_noise)
        last_slope = np.where(is_wide, slope[:, segment], last_slope)
        last_width = np.where(is_wide, width[:, segment], last_width)
        if not is_wide.all():
            for points in (mw, cost):
                points[~is_wide, segment + 1] = points[~is_wide, segment]
    if bent.any():
        period, point = np.argwhere(bent)[0]
        raise fields.error(
            "curve_cost",
            "non-convex cost curves are not modelled: the cost per MW falls, or the cost jumps, at "
            f"{mw[period, point]:g} MW{where(bent.any(axis=1), ['period'])}",
        )
    fields.store("curve_mw", mw)
    fields.store("curve_cost", cost)


def _check_tiers(fields: Fields) -> None:
    tiers: list[tuple[int, float]] = []
    for tier in fields.items("start_tiers"):
        try:
            lag, cost = tier
        except (TypeError, ValueError):
            raise fields.error(
                "start_tiers", f"must be (lag, cost) pairs, not {reprlib.repr(tier)}"
            ) from None
        tiers.append((fields.duration("start_tiers", lag), fields.amount("start_tiers", cost)))
        if len(tiers) > 1 and tiers[-1][0] <= tiers[-2][0]:
            raise fields.error("start_tiers", f"lags must rise, but {tiers[-1][0]} follows {tiers[-2][0]}")
    fields.store("start_tiers", tuple(tiers))


def _check_history(fields: Fields) -> None:
    unit: Unit = fields.owner
    status = fields.duration("initial_status", unit.initial_status, signed=True)
    if status == 0:
        raise fields.error("initial_status", "must not be 0: give the time on, or minus the time off")
    is_noise = isinstance(unit.initial_output, float) and -_METER_NOISE < unit.initial_output < 0
    output = 0.0 if is_noise else fields.amount("initial_output", unit.initial_output)
    maximum = unit.curve_mw[0, -1]
    if status < 0 and output > _METER_NOISE:
        raise fields.error("initial_output", f"is {output:g} MW, but the unit is off")
    if len(unit.curve_mw) == 1 and output > maximum + _METER_NOISE:
        raise fields.error("initial_output", f"{output:g} MW is above the maximum output, {maximum:g} MW")
    fields.store("initial_status", status)
    fields.store("initial_output", output if status > 0 else 0.0)


def check_renewable(renewable: Renewable) -> None:
    fields, axes = Fields.of(renewable), ("scenario", "period")
    minimum, maximum = fields.array("minimum", axes), fields.array("maximum", axes)
    fields.array("cost", ["period"], signed=True)
    try:
        above = minimum > maximum + NOISE * (1 + maximum)
    except ValueError:
        raise fields.error(
            "minimum", f"has shape {minimum.shape}, but the maximum has {maximum.shape}"
        ) from None
    if above.any():
        raise fields.error("minimum", f"is above the maximum{where(above, axes)}")
    if (minimum > maximum).any():
        fields.store("minimum", np.minimum(minimum, maximum))


def check_reserve(reserve: Reserve) -> None:
    fields = Fields.of(reserve)
    fields.array("amount", ("scenario", "period"))
    if reserve.shortfall_penalty is not None:
        penalty = fields.amount("shortfall_penalty", reserve.shortfall_penalty, unlimited=True)
        fields.store("shortfall_penalty", None if penalty == np.inf else penalty)


def check_system(system: System) -> None:
    fields = Fields(system)
    scenarios, periods = fields.array("demand", ("scenario", "period")).shape
    check_size(periods=periods, units=len(system.units), scenarios=scenarios)
    if not system.units:
        raise InputError("there are no thermal units to commit")
    _check_probabilities(fields, scenarios)
    for name in ("shed_penalty", "surplus_penalty"):
        _check_penalty(fields, name, periods)
    if not isinstance(system.reserve_limit, str) or system.reserve_limit not in _RESERVE_LIMITS:
        raise fields.error("reserve_limit", f"must be one of {', '.join(map(repr, _RESERVE_LIMITS))}")
    fields.store("first_start_ramps", fields.switch("first_start_ramps", system.first_start_ramps))

    for name in ("units", "renewables", "reserves"):
        for twice, count in Counter(part.name for part in getattr(system, name)).most_common(1):
            if count > 1:
                raise InputError(f"{count} {name} are named {twice!r}")
    reserves = {reserve.name for reserve in system.reserves}
    for unit in system.units:
        own = Fields.of(unit)
        _check_length(own, "curve_mw", len(unit.curve_mw), periods, or_else=1)
        _check_length(own, "fixed", len(unit.fixed), periods, or_else=0)
        if unknown := set(unit.reserves) - reserves:
            raise own.error("reserves", f"there is no reserve named {min(unknown)!r}")
    for renewable in system.renewables:
        if renewable.cost.ndim:
            _check_length(Fields.of(renewable), "cost", len(renewable.cost), periods)
    shape = scenarios, periods
    fields.store(
        "renewables", tuple(_fitted(each, shape, "minimum", "maximum") for each in system.renewables)
    )
    fields.store("reserves", tuple(_fitted(each, shape, "amount") for each in system.reserves))


def _check_length(fields: Fields, field: str, length: int, periods: int, or_else: int | None = None) -> None:
    if length not in (periods, or_else):
        raise fields.error(field, f"has {length} values for {periods} periods")


def _check_probabilities(fields: Fields, scenarios: int) -> None:
    probabilities = np.atleast_1d(fields.array("probabilities", ["scenario"]))
    if len(probabilities) != scenarios:
        raise fields.error("probabilities", f"has {len(probabilities)} values for {scenarios} scenarios")
    total = probabilities.sum()
    if abs(total - 1) > 1e-6:
        raise fields.error("probabilities", f"must sum to 1, not {total:.7g}")
    fields.store("probabilities", probabilities if abs(total - 1) < 1e-12 else probabilities / total)


def _check_penalty(fields: Fields, field: str, periods: int) -> None:
    penalty = getattr(fields.owner, field)
    if isinstance(penalty, np.ndarray) and penalty.ndim:
        _check_length(fields, field, len(fields.array(field, ["period"])), periods)
    elif penalty is not None:
        price = fields.amount(
            field, penalty.item() if isinstance(penalty, np.ndarray) else penalty, unlimited=True
        )
        fields.store(field, None if price == np.inf else price)


def _fitted(part: Any, shape: tuple[int, int], *names: str) -> Any:
    """Return the part with a column per period in each of its series, where one number was given."""
    fields, (scenarios, periods), widened = Fields.of(part), shape, {}
    for name in names:
        series = getattr(part, name)
        _check_length(fields, name, series.shape[1], periods, or_else=1)
        if len(series) not in (1, scenarios):
            raise fields.error(name, f"has {len(series)} scenarios, but the demand has {scenarios}")
        if series.shape[1] != periods:
            widened[name] = np.repeat(series, periods, axis=1)
    return evolve(part, **widened) if widened else part
