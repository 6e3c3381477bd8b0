"""DVB-T2's BB frames: framer, scrambler and deframer."""
