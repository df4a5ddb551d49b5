"""Knapsack problems."""
