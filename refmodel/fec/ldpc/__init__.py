"""LDPC codes and their layered decoders."""
