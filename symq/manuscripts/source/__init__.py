"""From files to the formulas in them. TeX is never run."""
