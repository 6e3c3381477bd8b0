"""Vector sets: their files, manifests, formats and benches."""
