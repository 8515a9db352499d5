"""A formula as a function in Python (mpmath, NumPy) or C, by printers derived from SymPy's."""
