"""What backs the formulas of G/G/m, which are for one server."""

from symq.laws.symbolic import to_expressions
from symq.models.declaration import Keys
from symq.models.proofs import (
    MEANS,
    UNLIMITED,
    WAITS,
    Proofs,
    proved,
    unproved,
)


def _with_poisson_arrivals(keys: Keys) -> tuple[str, Keys] | None:
    if keys["arrival"].name != "exponential":
        return None
    (rate,) = to_expressions(keys["arrival"].arguments)
    others = {name: raw for name, raw in keys.items() if name not in ("arrival", "servers")}
    return "M/G/1", others | {"arrival_rate": rate}


_QUANTITIES = f"utilization wait_probability {MEANS} {WAITS}"
_KEYS = UNLIMITED | {"servers": "1", "service": "exponential(mu)"}
_ROWS = (
    # Claims have no Lambert function, in which the root is written for these arrivals.
    *unproved(_QUANTITIES, _KEYS | {"arrival": "deterministic(D)"}),
    *proved("gm1_formulas", _QUANTITIES, "", _KEYS | {"arrival": "gamma(a, b)"}, "mean laplace"),
)
PROOFS = Proofs(_ROWS, law_key="arrival", borrowed=_with_poisson_arrivals)
