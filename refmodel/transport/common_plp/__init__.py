"""What several streams share, sent once in a common PLP (EN 302 755, annex D)."""
