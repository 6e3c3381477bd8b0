"""The causal DVB-T equaliser, in fixed point."""
