"""Experiments: a grid of instances and contenders, each run in its own process, and their report."""

from ddframe._experiments.api import Findings, experiment

__all__ = ["Findings", "experiment"]
