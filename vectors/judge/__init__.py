"""A core's output against a vector set, and the causes of a mismatch."""
