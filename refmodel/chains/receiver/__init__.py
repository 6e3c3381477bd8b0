"""The bit-true cores behind a receiver's front end."""
