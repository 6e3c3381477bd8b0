"""DVB-T's outer interleaver, and the search for its sync bytes."""
