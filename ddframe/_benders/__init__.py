"""The Benders side: oracles, cuts and their pricing."""
