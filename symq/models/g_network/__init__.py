"""Gelenbe's networks with negative customers, under the weaker assumptions of Malinkovsky."""

from collections.abc import Callable
from dataclasses import replace

from symq.errors import error_context
from symq.models.declaration import Key, Model, Quantity, integer_from, lazy_formula
from symq.models.g_network import values
from symq.models.g_network.network import MAX_NODES, Matrix, build_network, named
from symq.numeric.precision import Scalar
from symq.syntax.numbers import read_items, read_vector

__all__ = ["MODEL"]

_MAX_CUSTOMERS = 10**18


def _read_routing(raw: object) -> Matrix:
    rows = []
    for node, row in enumerate(read_items(raw)):
        with error_context(f"the row of {named([node])}"):
            rows.append(read_vector(row))
    return tuple(rows)


def _read_state(raw: object) -> tuple[int, ...]:
    return tuple(map(integer_from(0, _MAX_CUSTOMERS), read_items(raw)))


_NODE = Key(
    "node",
    "number of the node, from 1",
    "i",
    integer_from(1, MAX_NODES),
    label="number of the node",
)
_ANY_NODE = replace(_NODE, meaning=f"{_NODE.meaning}; the whole network if left out", optional=True)
_STATE = Key("state", "list of the numbers of customers at the nodes", "n", _read_state)


def _quantity(value: Callable[..., Scalar], meaning: str, symbol: str, argument: Key) -> Quantity:
    formula = lazy_formula("symq.models.g_network.formulas:closed_form", value.__name__)
    return Quantity(value.__name__, meaning, symbol, values.values_of(value), formula, (argument,))


MODEL = Model(
    name="G-network",
    summary="an open network of exponential single servers, with negative customers",
    parameters=(
        Key(
            "arrival_rates", "list of outside rates of positive customers", r"\Lambda", read_vector
        ),
        Key(
            "negative_rates",
            "list of outside rates of negative customers; zeros if left out",
            r"\lambda",
            read_vector,
            optional=True,
        ),
        Key("service_rates", "list of service rates", r"\mu", read_vector),
        Key("routing", "matrix: from row to column, as a positive customer", "p^+", _read_routing),
        Key(
            "negative_routing",
            "matrix: from row to column, as a negative customer; zeros if left out",
            "p^-",
            _read_routing,
            optional=True,
        ),
    ),
    build=build_network,
    quantities=(
        _quantity(values.utilization, "probability that the node is busy", r"\rho_i", _NODE),
        _quantity(
            values.positive_flow, "rate of positive customers into the node", r"\lambda^+_i", _NODE
        ),
        _quantity(
            values.negative_flow, "rate of negative customers into the node", r"\lambda^-_i", _NODE
        ),
        _quantity(values.probability, "stationary probability of the state", r"p(\vec n)", _STATE),
        _quantity(values.mean_number, "mean number of customers", "L", _ANY_NODE),
    ),
    conventions=(
        "A negative customer removes one customer from a busy node, and vanishes at an idle one.",
        "What a row of routing and negative_routing together lacks of 1 leaves the network.",
        "Every load must be below 1. A node that no positive customer reaches stays empty.",
        "A note with each value says whether the routing matrix S is irreducible; it need not be.",
        "In a formula the negative parameters default to zero; other lists left out are symbols.",
    ),
    example=(
        "symq eval G-network utilization arrival_rates=[1,0.5] service_rates=[3,2] "
        "routing=[[0,0.4],[0.2,0]] negative_routing=[[0,0.2],[0.3,0]] node=1..2"
    ),
    simulator="symq.simulation.networks",
    proofs="symq.models.g_network.proofs",
)
