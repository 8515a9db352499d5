"""A campaign that compares the proof rules with the evaluator on generated input."""
