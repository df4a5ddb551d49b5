"""How schedules are told, checked and shown."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ddframe
from ddframe_ucp._system import Ints, System

if TYPE_CHECKING:
    from ddframe_ucp._diagrams import Formulation


def report(system: System, formulation: Formulation, options: Mapping[str, Any]) -> ddframe.Report:
    def describe(labels: Ints, detail: Any) -> dict[str, Any]:
        rows = formulation.commitment(labels).astype(int).tolist()
        return {"commitment": {unit.name: row for unit, row in zip(system.units, rows, strict=True)}}

    def labels(solution: Mapping[str, Any]) -> Ints:
        return formulation.labels(np.array([solution["commitment"][u.name] for u in system.units], bool))

    return ddframe.Report(describe, labels)
