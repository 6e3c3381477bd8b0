"""Soft demappers for rotated and plain QAM."""
