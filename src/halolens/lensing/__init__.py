"""Microlensing: what observers measure, what models predict, and what follows for limits."""
