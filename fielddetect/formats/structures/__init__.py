"""Drawn plans: named points, lines and polygons."""
