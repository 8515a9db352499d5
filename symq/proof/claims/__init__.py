"""Claims, scopes and derivations: what was written, and what it means."""
