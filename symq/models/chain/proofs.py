"""What backs the formulas of a chain."""

from symq.models.proofs import (
    Proofs,
)

PROOFS = Proofs(by_algebra="the rates of this chain")
