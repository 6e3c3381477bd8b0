"""Bit-true models, golden vectors, RTL and their cost for digital-TV receiver blocks."""
