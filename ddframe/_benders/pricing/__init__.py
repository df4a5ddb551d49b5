"""Pricing: an LP weighs all cuts together, and its duals turn them into one set of arc weights."""
