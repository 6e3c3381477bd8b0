"""DVB-T2's cell and time interleavers."""
