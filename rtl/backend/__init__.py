"""The receiver back ends, and the blocks that only they need."""
