"""What the bit-true synchroniser and equaliser share: their port, and the phases of pilots."""
