"""Equations and inequalities between terms that are defined."""
