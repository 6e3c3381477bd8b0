"""What the synchroniser and the equaliser share: CORDICs, the carrier map and pilots' phases."""
