"""The DVB-T2 link."""
