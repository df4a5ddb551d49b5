"""Drawings of diagrams, as SVG and DOT."""
