"""DVB-T2's L1 signalling."""
