"""The search for proofs. It only suggests, and the trusted rules check."""
