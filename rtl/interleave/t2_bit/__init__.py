"""DVB-T2's bit de-interleaver."""
