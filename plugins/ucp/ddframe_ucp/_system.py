"""The unit commitment problem. Every reader maps onto these classes.

Power is in MW, durations count periods, and costs and ramps are per period. Each class checks its
fields when it is built, and raises `InputError`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, TypeAlias, cast

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from ddframe import InputError
from ddframe_ucp._validation import check_renewable, check_reserve, check_system, check_unit

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def _floats(values: Any) -> Floats:
    """Copy numbers into an array. Anything else passes, for the checks to refuse by its field's name."""
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return cast("Floats", values)


def _table(values: Any) -> Floats:
    array = _floats(values)
    return np.atleast_2d(array) if isinstance(array, np.ndarray) else array


def _parts(parts: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(parts) if isinstance(parts, Iterable) else (parts,)


def _prices(values: Any) -> Any:
    return _floats(values) if isinstance(values, Iterable) and not isinstance(values, str) else values


@frozen(eq=False, kw_only=True)
class Unit:
    """A thermal unit. Ramps act on its output above the minimum, which is 0 while it is off."""

    name: str
    curve_mw: Floats = field(converter=_table)
    """Shape (points,) or (periods, points), held as 2-D: outputs from the minimum to the maximum."""
    curve_cost: Floats = field(converter=_table)
    """The convex cost of running at each of those outputs."""
    min_up: int = 1
    min_down: int = 1
    start_tiers: tuple[tuple[int, float], ...] = ()
    """(lag, cost) by rising lag. A start costs the last tier whose lag has passed, else the first."""
    ramp_up: float = np.inf
    ramp_down: float = np.inf
    start_limit: float = np.inf
    """The most output plus reserve in the period of a start."""
    stop_limit: float = np.inf
    """The most output in the period before a stop."""
    initial_status: int = -(10**6)
    """Periods on before the horizon if positive, periods off if negative."""
    initial_output: float = 0.0
    must_run: bool = False
    fixed: tuple[bool | None, ...] = ()
    """Empty, or per period True for on, False for off and None for free."""
    reserves: tuple[str, ...] = ()
    """The names of the reserves that it may provide."""

    def __attrs_post_init__(self) -> None:
        check_unit(self)


@frozen(eq=False, kw_only=True)
class Renewable:
    """A source that needs no commitment."""

    name: str
    minimum: Floats = field(default=0.0, converter=_table)
    """Shape (periods,) or (scenarios, periods), held as 2-D."""
    maximum: Floats = field(converter=_table)
    cost: Floats = field(default=0.0, converter=_floats)
    """Per MW: one number, or one per period."""

    def __attrs_post_init__(self) -> None:
        check_renewable(self)


@frozen(eq=False, kw_only=True)
class Reserve:
    """A spinning reserve requirement."""

    name: str
    amount: Floats = field(converter=_table)
    """Shape (periods,) or (scenarios, periods), held as 2-D."""
    shortfall_penalty: float | None = None
    """Per MW, or None to forbid a shortfall."""

    def __attrs_post_init__(self) -> None:
        check_reserve(self)


@frozen(eq=False, kw_only=True)
class System:
    """A fleet and its demand scenarios. Commitment is decided once, dispatch per scenario."""

    units: tuple[Unit, ...] = field(converter=_parts)
    demand: Floats = field(converter=_table)
    """Shape (periods,) or (scenarios, periods), held as 2-D."""
    probabilities: Floats = field(converter=_floats)
    renewables: tuple[Renewable, ...] = field(default=(), converter=_parts)
    reserves: tuple[Reserve, ...] = field(default=(), converter=_parts)
    shed_penalty: Any = field(default=None, converter=_prices)
    """Per MW: one number or one per period, or None to forbid shedding."""
    surplus_penalty: Any = field(default=None, converter=_prices)
    reserve_limit: Literal["stop", "ramp-down", "capacity"] = "stop"
    """What else limits reserve, besides the maximum output.

    "stop": the ramp up, the start limit, and the stop limit before a stop.
    "ramp-down": the ramp up, the start limit, and it joins the output in the next ramp down.
    "capacity": nothing.
    """
    first_start_ramps: bool = True
    """Whether the ramp up, and not only the start limit, applies to a start in the first period."""

    @probabilities.default
    def _equal_probabilities(self) -> Floats:
        scenarios = len(self.demand) if isinstance(self.demand, np.ndarray) else 1
        return np.full(scenarios, 1 / max(scenarios, 1))

    def __attrs_post_init__(self) -> None:
        for name, kind in (("units", Unit), ("renewables", Renewable), ("reserves", Reserve)):
            if not all(isinstance(part, kind) for part in getattr(self, name)):
                raise InputError(f"must hold {kind.__name__} objects", place=name)
        check_system(self)

    @property
    def periods(self) -> int:
        return int(self.demand.shape[1])
