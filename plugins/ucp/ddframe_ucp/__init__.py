"""Stochastic unit commitment."""
