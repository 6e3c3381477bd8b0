"""Amaranth components, in sub-packages that mirror the model's."""
