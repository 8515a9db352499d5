"""Functions that meet a claim's premises, by undetermined coefficients. Nothing here is trusted."""

from symq.proof.refute.ansatz.fitting import fitted_examples, solved_points

__all__ = ["fitted_examples", "solved_points"]
