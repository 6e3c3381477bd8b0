"""Two antennas at each end: codes and detectors."""
