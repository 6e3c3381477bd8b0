"""The whole DVB-T receiver in fixed point, from samples to packets."""
