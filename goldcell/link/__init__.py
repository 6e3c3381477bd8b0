"""Running the link simulation: workers, the store, the search, and what is written."""
