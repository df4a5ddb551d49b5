"""Why a system has no schedule. Each reason is a proof by itself, and the plainest are tried first."""

from __future__ import annotations

from ddframe_ucp._answers.infeasibility.periods import awkward_sizes, shortages
from ddframe_ucp._answers.infeasibility.reach import Reach
from ddframe_ucp._answers.infeasibility.relaxation import least_violations
from ddframe_ucp._system import System

_MOST_REASONS = 12

_UNEXPLAINED = (
    "each period can be served by itself, and so can the whole horizon if units could be partly on, "
    "but no schedule of whole units keeps every minimum time, minimum output and ramp"
)
_ADVICE = (
    "to find the nearest schedule, price what is forbidden, as with --shed-penalty and --surplus-penalty"
)


def explain(system: System, seconds: float) -> list[str]:
    reach = Reach(system)
    plain = reach.dead_ends or shortages(system, reach) or awkward_sizes(system, reach)
    reasons = plain or least_violations(system, seconds)
    if reasons is None:
        return ["each period can be served by itself, and there was no time to look further", _ADVICE]
    if len(reasons) > _MOST_REASONS + 1:
        return [*reasons[:_MOST_REASONS], f"and {len(reasons) - _MOST_REASONS:,} more reasons like these"]
    return reasons or [_UNEXPLAINED, _ADVICE]
