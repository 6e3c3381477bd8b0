"""A user's own distance metric."""
