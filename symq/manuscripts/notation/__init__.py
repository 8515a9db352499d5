"""From the tokens of a formula to chains of relations, and to every plausible tree of a side."""
