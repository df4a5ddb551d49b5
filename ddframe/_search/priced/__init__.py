"""The fast strategy: compile each block once, price the cuts, filter, and branch on labels."""

from ddframe._search.priced.strategy import PricedStrategy

__all__ = ["PricedStrategy"]
