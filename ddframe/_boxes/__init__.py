"""Rectangular decomposition: mixed integer sets as boxes, and boxes as diagrams."""
