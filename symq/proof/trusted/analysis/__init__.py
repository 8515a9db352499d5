"""Derivatives, limits, sums and integrals."""
