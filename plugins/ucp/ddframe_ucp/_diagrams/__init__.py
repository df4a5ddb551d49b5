"""Unit commitment as DD-BD sees it: a state machine per unit, and dispatch as the subproblem."""

from ddframe_ucp._diagrams.dispatch import Balance
from ddframe_ucp._diagrams.formulation import Formulation

__all__ = ["Balance", "Formulation"]
