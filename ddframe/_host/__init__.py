"""Finds plugins, gathers settings, binds hooks into a model, and turns a search into a result."""
