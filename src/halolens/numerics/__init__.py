"""Arithmetic that knows no physics: quadrature, sampling, threads, vectors and bands."""
