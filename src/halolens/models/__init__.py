"""Smooth descriptions of a halo: its shape, density models, their fits, its velocities."""
