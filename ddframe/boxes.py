"""Rectangular decomposition: mixed integer sets as unions of boxes, and those as decision diagrams."""

from ddframe._boxes.decomposition import Piece, check_decomposition, decompose
from ddframe._boxes.diagrams import end_labels, from_boxes, list_boxes, maximize
from ddframe._boxes.sets import Box, Polyhedron

__all__ = [
    "Box",
    "Piece",
    "Polyhedron",
    "check_decomposition",
    "decompose",
    "end_labels",
    "from_boxes",
    "list_boxes",
    "maximize",
]
