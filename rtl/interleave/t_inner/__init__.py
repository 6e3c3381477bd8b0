"""DVB-T's bit and symbol de-interleavers."""
