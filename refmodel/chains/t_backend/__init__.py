"""The DVB-T back end, from cells to packets."""
