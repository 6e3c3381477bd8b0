"""The eTFM demapper."""
