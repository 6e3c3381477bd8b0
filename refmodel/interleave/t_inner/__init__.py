"""DVB-T's bit and symbol interleavers."""
