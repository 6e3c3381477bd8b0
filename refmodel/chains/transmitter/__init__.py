"""From packets to the samples of a whole signal."""
