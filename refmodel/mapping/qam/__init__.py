"""Rotated and plain QAM."""
