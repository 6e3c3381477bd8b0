"""The front end: from samples to cells."""
