"""De-interleavers."""
