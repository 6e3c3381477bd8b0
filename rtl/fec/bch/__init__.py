"""The BCH decoder."""
