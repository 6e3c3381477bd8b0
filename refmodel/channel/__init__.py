"""Channels that act on cells."""
