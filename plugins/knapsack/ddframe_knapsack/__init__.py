"""The 0-1, bounded, multidimensional and stochastic knapsack problems, as a ddframe plugin."""

from ddframe_knapsack._formats import read
from ddframe_knapsack._problem import Knapsack, Overflow

__all__ = ["Knapsack", "Overflow", "read"]
