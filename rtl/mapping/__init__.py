"""Soft demappers."""
