"""The search over any constellation's points."""
