"""The bundled presets. Plugins add their part through `Option.presets`."""

PAPER = {
    "width": 2,
    "refinement": "split",
    "cutset": "last-exact",
    "staged_cuts": False,
    "rough_bounds": False,
    "local_bounds": False,
    "dominance": False,
    "state_cache": False,
}
"""Algorithm 1 as Salemi and Davarnia state it, but for the corrections that make it right."""
