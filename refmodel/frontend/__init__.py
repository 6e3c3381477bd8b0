"""The floating-point front end: from samples to cells and their gains."""
