"""What the two back ends share."""
