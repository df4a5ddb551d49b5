"""Every numerical tolerance of the engine, with its reason."""

FEASIBILITY = 1e-6
"""A row may be broken by this much: ten times HiGHS's own, so that its solutions pass."""

PRIMAL_NOISE = FEASIBILITY / 10
"""HiGHS's own tolerance, so that a row is judged alike whether or not it reaches HiGHS."""

INTEGRALITY = 1e-6
"""An LP value this close to a label counts as that label."""

OPTIMALITY = 1e-9
"""Relative difference below which a bound has met an objective: LP values carry this much noise."""

ROUNDING = 1e-12
"""Relative error of a long sum of doubles. Stands in for OPTIMALITY where no LP is involved."""

DUAL_NOISE = 1e-7
"""HiGHS's dual tolerance. A reduced cost this small against an infinite bound counts as zero."""

SMALL_COEFFICIENT = 1e-9
"""HiGHS drops matrix entries below this size."""

INFINITE = 1e20
"""HiGHS takes a limit of this size for none."""

GAP_DENOMINATOR = 1e-9
"""The least divisor of a relative gap, so that an objective of zero has one."""
