"""Tables of the DVB standards."""
