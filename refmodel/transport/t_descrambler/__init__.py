"""DVB-T's descrambler."""
