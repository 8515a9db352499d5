"""The sign of a term, by its factors and by Z3."""
