"""The stage that keeps DVB-T's odd and even symbols in turn."""
