"""Addresses for DVB-T2's cell and time de-interleavers."""
