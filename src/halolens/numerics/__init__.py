"""Arithmetic that knows no physics: quadrature, sampling, threads and vectors."""
