"""Fixed-point arithmetic in Amaranth."""
