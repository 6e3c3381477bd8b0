"""The blind receiver: a floating-point front end, and the bit-true cores behind it."""
