"""The delays of a single-frequency network: coverage, and its annealing."""
