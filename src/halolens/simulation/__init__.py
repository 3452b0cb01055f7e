"""A cosmological collapse from a random seed: field, particles, gravity, time steps."""
