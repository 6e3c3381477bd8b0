"""The DVB-T2 link, from random bits to counted errors, and the statistics of those counts."""
