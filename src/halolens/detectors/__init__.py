"""Laboratory searches: what WIMP and axion detectors would see at each observer."""
