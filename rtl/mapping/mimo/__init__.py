"""The MIMO demapper and its distance cell."""
