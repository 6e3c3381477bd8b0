"""Reed-Solomon codes over bytes."""
