"""Blocks in a row: transmitters, back ends and receivers."""
