"""The transmit stages one at a time, each from port to port."""
