"""Interleavers and de-interleavers."""
