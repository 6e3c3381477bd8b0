"""The demapper for rotated and plain QAM."""
