"""Scramblers, BB framing, packets and signalling."""
