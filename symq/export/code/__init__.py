"""A closed form as a standalone function in Python (mpmath, NumPy) or C."""
