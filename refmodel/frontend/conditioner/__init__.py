"""DC removal, the mixer, the channel filter with its resampler, and gain control."""
