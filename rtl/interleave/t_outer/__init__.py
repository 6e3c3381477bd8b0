"""DVB-T's outer de-interleaver and sync search."""
