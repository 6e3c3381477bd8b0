"""The generic stream bench and its runner."""
