"""Vector files, manifests, input readers and comparison."""
