"""The DVB-T demapper."""
