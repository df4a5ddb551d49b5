"""Seeded random systems, for tests and experiments."""

from collections.abc import Callable, Mapping

from ddframe_ucp._generators.fleet import fleet
from ddframe_ucp._generators.paper import paper
from ddframe_ucp._generators.small import small
from ddframe_ucp._system import System

GENERATORS: Mapping[str, Callable[..., System]] = {"small": small, "fleet": fleet, "paper": paper}
