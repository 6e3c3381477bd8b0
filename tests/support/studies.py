"""The study that most tests of `explore` vary."""

# Tiny hardware on a quick link. Hard decisions lose over a dB, and 4 bits next to nothing.
SMALL = "explore t-demapper modulation=qpsk rate=1/2 fft=2k input_bits=6 --sim icarus"
SMALL += " --target-ber 1e-2 --frames 40"
