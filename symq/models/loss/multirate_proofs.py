"""What backs the formulas of a multirate link. The steps are for one small link."""

from symq.models.proofs import Proof, Proofs

_KEYS = {"servers": "3", "loads": ["a", "b"], "sizes": ["1", "2"]}
_ROWS = (
    Proof("loss_probability", "loss_formulas", f"loss of class {r}", _KEYS | {"job_class": r})
    for r in "12"
)
PROOFS = Proofs(tuple(_ROWS), by_algebra="the recursion of Kaufman and Roberts")
