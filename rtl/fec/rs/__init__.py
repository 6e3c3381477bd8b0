"""The Reed-Solomon decoder."""
