"""The DVB-T2 OFDM frame: its modes, and where each cell goes."""
