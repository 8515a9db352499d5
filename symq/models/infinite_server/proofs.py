"""What backs the formulas of MAP/G/∞."""

from dataclasses import replace
from functools import partial

from symq.models.proofs import (
    Proof,
    Proofs,
    proved,
    unproved,
)

_rows = partial(proved, "map_formulas")
_FIRST, _TIMED, _PARTS = {"order": "1"}, {"t": "t"}, "mean density"
_ROWS = (
    Proof("pmf", "infinite_server", "formula", _FIRST, parts=(*_PARTS.split(),)),
    *_rows("pmf", "one phase", {"rates": "[a]"}, _PARTS),
    *_rows("term term_transform", "", _FIRST, _PARTS),
    *_rows("pmf term term_transform", "at a time", _FIRST | _TIMED),
    *_rows("mean_number", "", {}, _PARTS),
    *_rows("mean_number", "at a time", _TIMED),
    # Only exponential service, which has a formula of its own, allows more than two phases.
    *unproved("variance", {"service": "exponential(mu)"}),
    *_rows("variance", "", {"rates": "[a, b]", "d": "[[0, d_12], [d_21, 0]]"}, f"{_PARTS} tail"),
)
PROOFS = Proofs(
    # The steps take the tail to be continuous, as it is where the law has a density.
    tuple(replace(row, any_law="a continuous tail") for row in _ROWS),
    any_value=("Q", "d", "rates", "D0", "D1"),
)
