"""Closed forms for small G-networks, in the notation of Malinkovsky."""

import sympy

from symq.errors import InputError
from symq.models.closed_form import symbolic_key
from symq.models.declaration import Keys
from symq.models.g_network import MODEL
from symq.models.g_network.network import named
from symq.models.g_network.roots import (
    MAX_COUPLED_NODES,
    Solution,
    algebraic_number,
    solve_in_radicals,
)
from symq.models.g_network.symbols import SymbolicNetwork, read_symbolic_network
from symq.models.g_network.traffic import Traffic
from symq.models.g_network.values import check_arguments
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.scalars import all_exact
from symq.printing.closed_form import LARGEST_WORKED_OUT, ClosedForm

_ISOLATING_BITS = 256


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    """The formula of a quantity, in terms of the loads that solve the traffic equations."""
    network = read_symbolic_network(keys, with_state=quantity == "probability")
    conditions = network.conditions()
    loads = [sympy.Dummy(f"rho_{node + 1}") for node in range(network.size)]
    definitions = _solve(network, loads)
    if network.has_symbols():
        conditions += _stability(dict(definitions), loads)
    if quantity == "probability":
        expression = sympy.S.One
        for node, count in enumerate(network.lists["state"]):
            if count.is_Integer and count > LARGEST_WORKED_OUT:
                definitions.append((sympy.Dummy(f"n_{node + 1}"), count))
                count = definitions[-1][0]
            expression *= (1 - loads[node]) * loads[node] ** count
    elif quantity == "mean_number" and "node" not in keys:
        expression = sympy.Add(*(load / (1 - load) for load in loads))
    else:
        by_node = [_of_node(quantity, network, loads, node) for node in range(network.size)]
        expression = _chosen(by_node, symbolic_key(MODEL.quantity(quantity).arguments[0], keys))
    return ClosedForm(
        expression, tuple(definitions), conditions, network.notation, meanings=network.meanings
    )


def _of_node(
    quantity: str, network: SymbolicNetwork, loads: list[sympy.Symbol], node: int
) -> sympy.Expr:
    if quantity in ("positive_flow", "negative_flow"):
        return network.flow(node, loads, negative=quantity == "negative_flow")
    return loads[node] if quantity == "utilization" else loads[node] / (1 - loads[node])


def _chosen(by_node: list[sympy.Expr], node: sympy.Expr) -> sympy.Expr:
    if node.is_number and not node.is_Integer:
        raise InputError("node: expected a whole number or a name")
    if node.is_Integer:
        check_arguments(len(by_node), int(node))
    if node.is_Integer or len(by_node) == 1:
        return by_node[int(node) - 1 if node.is_Integer else 0]
    return sympy.Piecewise(*((value, sympy.Eq(node, i)) for i, value in enumerate(by_node, 1)))


def _solve(network: SymbolicNetwork, loads: list[sympy.Symbol]) -> Solution:
    """Definitions of the loads. A network of numbers is first solved as `eval` solves it."""
    known = {} if network.has_symbols() else _enclosures(network)
    solution: Solution = [(loads[node], sympy.S.Zero) for node in sorted(network.unreached())]
    for nodes in network.components():
        unknowns = [loads[node] for node in nodes]
        if known and all_exact(known[node] for node in nodes):
            solution += [
                (loads[i], sympy.Rational(int(known[i].p), int(known[i].q))) for i in nodes
            ]
            continue
        rationals = {load: value for load, value in solution if value.is_Rational}
        equations = [_equation(network, loads, node).xreplace(rationals) for node in nodes]
        found = (
            solve_in_radicals(equations, unknowns, nodes)
            if len(nodes) <= MAX_COUPLED_NODES
            else None
        )
        if found is None and known:
            roots = [algebraic_number(equations, unknowns, loads[i], known[i]) for i in nodes]
            found = None if None in roots else list(zip(unknowns, roots, strict=True))
        if found is None:
            raise InputError(
                f"symq has no closed form for the traffic equations of {named(nodes)}: it solves "
                f"up to {MAX_COUPLED_NODES} coupled nodes, linear or quadratic; use eval for values"
            )
        if any(value.has(sympy.zoo, sympy.nan) for _, value in found):
            raise InputError(f"no customer ever leaves {named(nodes)}; lower a routing probability")
        solution += found
    return solution


def _equation(network: SymbolicNetwork, loads: list[sympy.Symbol], node: int) -> sympy.Expr:
    rate = network.lists["service_rates"][node] + network.flow(node, loads, negative=True)
    return loads[node] * rate - network.flow(node, loads, negative=False)


def _enclosures(network: SymbolicNetwork) -> dict[int, Scalar]:
    with working_precision(_ISOLATING_BITS):
        parameters = {key.name: network.lists[key.name] for key in MODEL.parameters}
        return Traffic(MODEL.system(parameters)).utilizations


def _stability(
    values: dict[sympy.Symbol, sympy.Expr], loads: list[sympy.Symbol]
) -> tuple[sympy.Basic, ...]:
    conditions = []
    for node, load in enumerate(loads):
        if not values[load].is_number:
            conditions.append(load < 1)
        elif values[load] >= 1:
            raise InputError(f"{named([node])} is overloaded; raise its service rate")
    return tuple(conditions)
