"""The parameters of a G-network for a formula: numbers, expressions or symbols."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import sympy

from symq.errors import InputError, error_context
from symq.models.closed_form import open_conditions
from symq.models.declaration import Keys
from symq.models.g_network.network import (
    MATRICES,
    check_shape,
    coupled_nodes,
    named,
    unreached_nodes,
)
from symq.numeric.graphs import edges_of
from symq.syntax.numbers import read_items
from symq.syntax.symbolic import read_expression

MAX_NODES = 30

# The symbol of an entry that is left out, and what it means; or None, if it is then 0.
_LISTS = {
    "service_rates": (r"\mu_{{{}}}", "service rate of node {}"),
    "arrival_rates": (r"\Lambda_{{{}}}", "outside rate of positive customers at node {}"),
    "negative_rates": None,
    "routing": ("p^+_{{{},{}}}", "probability of a move from node {} to node {}"),
    "negative_routing": None,
    "state": ("n_{{{}}}", "number of customers at node {}"),
}


@dataclass
class SymbolicNetwork:
    size: int
    lists: dict[str, Any] = field(default_factory=dict)  # by key: entries, or rows of them
    notation: dict[str, str] = field(default_factory=dict)
    meanings: dict[str, str] = field(default_factory=dict)

    def flow(self, node: int, loads: Sequence[sympy.Expr], *, negative: bool) -> sympy.Expr:
        """The right-hand side of a traffic equation."""
        outside = self.lists["negative_rates" if negative else "arrival_rates"][node]
        routing = self.lists["negative_routing" if negative else "routing"]
        sources = zip(self.lists["service_rates"], loads, routing, strict=True)
        return outside + sympy.Add(*(rate * load * row[node] for rate, load, row in sources))

    def unreached(self) -> set[int]:
        rates = self.lists["arrival_rates"], self.lists["service_rates"]
        return unreached_nodes(*rates, edges_of(self.lists["routing"]))

    def components(self) -> list[list[int]]:
        edges = edges_of(self.lists["routing"]), edges_of(self.lists["negative_routing"])
        return coupled_nodes(self.lists["service_rates"], *edges, self.unreached())

    def has_symbols(self) -> bool:
        numbers = sympy.flatten(self.lists[key] for key in _LISTS if key != "state")
        return not all(number.is_Rational for number in numbers)

    def conditions(self) -> tuple[sympy.Basic, ...]:
        demands = []
        for key, node in product(self.lists, range(self.size)):
            where = f"{key}: {named([node])}"
            for entry in sympy.flatten([self.lists[key][node]]):
                sign = entry > 0 if key == "service_rates" and entry != 0 else entry >= 0
                demands.append((sign, f"{where} has an entry below 0; give 0 or more"))
                if key == "state":
                    is_whole = sympy.Contains(entry, sympy.Integers)
                    demands.append((is_whole, f"{where} has a fraction; give whole numbers"))
        for node in range(self.size):
            total = sum(self.lists["routing"][node] + self.lists["negative_routing"][node])
            message = f"the routing probabilities of {named([node])} sum to more than 1; lower them"
            demands.append((total <= 1, message))
        return open_conditions(*demands)


def read_symbolic_network(keys: Keys, *, with_state: bool) -> SymbolicNetwork:
    """The lists that are given set the size; the others are symbols, or zero if negative."""
    given = {key: _entries(key, keys[key]) for key in _LISTS if key in keys}
    if not given:
        raise InputError("the number of nodes is not known; add a list, as in service_rates=[a,b]")
    network = SymbolicNetwork(len(next(iter(given.values()))))
    if network.size > MAX_NODES:
        raise InputError(f"a formula takes up to {MAX_NODES} nodes; use eval for more")
    for key in _LISTS:
        if key in given:
            check_shape(key, given[key], network.size)
            network.lists[key] = given[key]
        elif key != "state" or with_state:
            network.lists[key] = _left_out(network, key)
    return network


def _entries(key: str, raw: object) -> list[Any]:
    def entry(item: object) -> sympy.Expr:
        value = read_expression(item)
        if value.has(sympy.oo, -sympy.oo) or value.is_extended_real is False:
            raise InputError("an entry is not a finite real number; give a number or a name")
        return value

    with error_context(key):
        if key in MATRICES:
            return [list(map(entry, read_items(row))) for row in read_items(raw)]
        return list(map(entry, read_items(raw)))


def _left_out(network: SymbolicNetwork, key: str) -> list[Any]:
    def entry(*nodes: int) -> sympy.Expr:
        if (described := _LISTS[key]) is None:
            return sympy.S.Zero
        name = "_".join([key, *map(str, nodes)])
        network.notation[name], network.meanings[name] = (t.format(*nodes) for t in described)
        return sympy.Symbol(name)

    nodes = range(1, network.size + 1)
    if key in MATRICES:
        return [[entry(i, j) for j in nodes] for i in nodes]
    return [entry(i) for i in nodes]
