"""What backs the formulas of a G-network. The steps are for two nodes."""

from functools import partial

import sympy

from symq.models.proofs import (
    Proofs,
    proved,
)


def _by_node(name: str) -> list[str]:
    return [f"{name}_{node}" for node in (1, 2)]


_KEYS: dict[str, object] = {
    **{name: _by_node(name) for name in ("arrival_rates", "negative_rates", "service_rates")},
    "routing": list(map(_by_node, _by_node("routing"))),
}
_first, _second, _onward, _back = sympy.symbols("arrival_rates_1:3 routing_1_2 routing_2_1")
_BOTH_REACHED = (_first + _second * _back > 0, _second + _first * _onward > 0)
_rows = partial(proved, "network_formulas", only=_BOTH_REACHED)
_ROWS = (
    *_rows("utilization positive_flow mean_number", "", _KEYS | {"node": "node"}),
    *_rows("mean_number", "in all", _KEYS),
    *_rows("probability", "", _KEYS | {"state": _by_node("state")}),
)
PROOFS = Proofs(_ROWS, by_algebra="the traffic equations of this network, and its product form")
