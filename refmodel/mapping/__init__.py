"""Mappers and soft demappers."""
