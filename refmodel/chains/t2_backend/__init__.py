"""The DVB-T2 back end, from cells to packets."""
