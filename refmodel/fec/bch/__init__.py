"""The BCH codes of DVB-T2, NGH and S2."""
