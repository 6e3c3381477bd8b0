"""DVB-T from packets to cells."""
