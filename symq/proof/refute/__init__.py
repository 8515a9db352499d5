"""The search for counterexamples. It only suggests, and the trusted evaluator checks."""
