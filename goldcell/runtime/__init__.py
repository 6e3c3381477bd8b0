"""Programs, scratch folders, caches, compiled kernels and threads."""
