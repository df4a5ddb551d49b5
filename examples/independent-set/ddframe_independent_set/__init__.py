"""Maximum weight independent set, as a ddframe plugin."""

from ddframe_independent_set._graph import Graph

__all__ = ["Graph"]
