"""Dask distributed, for scenario subproblems and experiment runs. Dask is imported only on connecting."""

from ddframe._cluster.connection import connect, require_plugin

__all__ = ["connect", "require_plugin"]
