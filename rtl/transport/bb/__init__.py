"""The BB descrambler and deframer."""
