"""Pairs of lower and upper limits, of rows or of columns."""

from __future__ import annotations

import numpy as np

from ddframe._model import tolerances
from ddframe._model.arrays import Floats


def rounded_limits(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return copies in which whatever HiGHS takes for infinite is so."""
    far = tolerances.INFINITE
    return np.where(lower <= -far, -np.inf, lower), np.where(upper >= far, np.inf, upper)


def limits_cross(lower: Floats, upper: Floats, slack: float = tolerances.PRIMAL_NOISE) -> bool:
    """Return whether some pair has no number between them. No dual ray can show that."""
    return bool(np.any((lower > upper + slack) | (lower == np.inf) | (upper == -np.inf)))
