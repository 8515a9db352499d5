"""Kendall names such as M/D/c and M/M/3/10: each is a case of one of the general models."""
