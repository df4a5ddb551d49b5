"""Stochastic unit commitment for ddframe."""

from ddframe_ucp._formats import read
from ddframe_ucp._system import Renewable, Reserve, System, Unit

__all__ = ["Renewable", "Reserve", "System", "Unit", "read"]
