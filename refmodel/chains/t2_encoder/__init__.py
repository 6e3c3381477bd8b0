"""DVB-T2 from bits to cells."""
