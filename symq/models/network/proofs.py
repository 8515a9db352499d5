"""What backs the formulas of a network. The steps are for one class at two nodes."""

from symq.models.declaration import Keys, read_keys
from symq.models.network import parameters
from symq.models.proofs import Proofs, proved
from symq.syntax.symbolic import read_expression


def _in_full(keys: Keys) -> tuple[str, Keys]:
    """With the outer lists and the servers that may be left out, and no number of a lone class."""
    found = {**keys, **read_keys(parameters(read_expression, lambda *_: read_expression), keys)}
    if found["servers"] == (1,):
        found["servers"] *= len((found["demands"] or found["service_rates"])[0])
    return "network", {k: x for k, x in found.items() if x is not None and k != "job_class"}


_CLOSED = {"demands": [["a", "b"]], "population": ["n"]}
_CASES = {
    "cycle": _CLOSED | {"servers": ["1", "1"]},
    "repair": _CLOSED | {"servers": ["1", "inf"]},
    "open": {
        "routing": [[["0", "p"], ["q", "0"]]],
        "service_rates": [["mu_1", "mu_2"]],
        "arrival_rates": [["lam", "0"]],
        "servers": ["1", "1"],
    },
}
_AT_A_NODE = "pmf mean_number utilization throughput mean_sojourn"
_ROWS = [
    row
    for case, keys in _CASES.items()
    for row in proved("product_form_formulas", _AT_A_NODE, case, {**keys, "node": "1"})
]
for _case in ("cycle", "repair"):
    _ROWS += proved("product_form_formulas", "throughput", f"in all, {_case}", _CASES[_case])
PROOFS = Proofs(tuple(_ROWS), by_algebra="the product form of this network", borrowed=_in_full)
