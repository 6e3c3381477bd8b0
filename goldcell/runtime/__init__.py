"""Programs, scratch folders, caches, compiled kernels, threads and workers."""
