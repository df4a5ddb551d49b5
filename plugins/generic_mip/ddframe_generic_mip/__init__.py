"""Bounded mixed integer linear programs, and two-stage stochastic ones."""
