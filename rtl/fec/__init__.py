"""The BCH decoder's hardware."""
