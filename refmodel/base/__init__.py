"""Configs, streams, chains, checks of arrays, and explicit vectors."""
