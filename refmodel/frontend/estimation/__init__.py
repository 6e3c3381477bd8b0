"""The channel and the noise of an OFDM signal, from its pilots."""
