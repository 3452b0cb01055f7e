"""Figures: each reads result files, draws, and returns the figure with its caption."""
