"""The DVB-T link."""
