"""The strategy that compiles a restricted and a relaxed diagram at every search node."""

from ddframe._search.compiled.strategy import CompiledStrategy

__all__ = ["CompiledStrategy"]
