"""The layered LDPC decoder."""
