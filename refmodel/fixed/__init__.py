"""Fixed-point formats and arithmetic on numpy integers."""
