"""A random variable ordering: the control against which to measure a plugin's own."""

import random

import ddframe

NARROW = {"width": 4, "gap": 0}
"""The preset `narrow`. In narrow diagrams the ordering decides how much is searched."""


@ddframe.hookimpl
def ddframe_ordering(master, options):
    # The problem is another plugin's, so only its master is looked at.
    order = list(range(len(master.variables)))
    random.Random(options["seed"]).shuffle(order)
    return order
