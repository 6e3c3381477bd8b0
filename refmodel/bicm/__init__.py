"""DVB-T2 bit-interleaved coded modulation."""
