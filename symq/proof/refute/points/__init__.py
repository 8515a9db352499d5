"""Points at which a claim is likely to fail if it fails anywhere. Nothing here is trusted."""

from symq.proof.refute.points.candidates import candidate_points

__all__ = ["candidate_points"]
