"""The demapper's hardware."""
