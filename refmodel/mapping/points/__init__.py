"""Constellations of any shape: their keys and files, and the search over their points."""
