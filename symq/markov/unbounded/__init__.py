"""Certified values of chains with infinitely many states."""
