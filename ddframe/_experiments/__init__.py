"""Experiments: a grid of instances and contenders, each run in its own process, and their report."""
