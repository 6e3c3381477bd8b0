"""The FFT in block floating point."""
