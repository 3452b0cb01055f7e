"""The compiled sums over cone and tube, and the index of particles that they read."""
