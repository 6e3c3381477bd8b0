"""The papers' quantitative claims as seeded experiments."""
