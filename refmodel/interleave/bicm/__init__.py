"""The bit interleavers of DVB-S2, DVB-S2X and ATSC 3.0."""
