"""Descramblers and deframers."""
