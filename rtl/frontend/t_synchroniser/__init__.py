"""The blind DVB-T synchroniser, in fixed point."""
