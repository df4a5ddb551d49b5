"""Drawings of diagrams, as SVG and DOT."""

from ddframe._drawing.api import Drawing, draw

__all__ = ["Drawing", "draw"]
