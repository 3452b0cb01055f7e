"""Clumps of particles: finding them, and what they add to a sight line."""
