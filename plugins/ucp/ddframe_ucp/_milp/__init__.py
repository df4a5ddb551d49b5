"""Unit commitment as a two-stage MILP. It shares no code with the diagrams, so each checks the other."""

from ddframe_ucp._milp.model import Milp, linear_model

__all__ = ["Milp", "linear_model"]
