"""Real searches: the events that they expect, and how a halo moves their limits."""
