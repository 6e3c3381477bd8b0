"""Decoders of error-correcting codes."""
