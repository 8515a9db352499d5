"""Long-run formulas of a chain, each found together with its derivation."""
