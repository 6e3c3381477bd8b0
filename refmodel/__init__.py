"""What every block computes, in floating point and bit-true."""
