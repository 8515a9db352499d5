"""Networks with a product form: those of Jackson, of Gordon and Newell, and BCMP networks."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from symq.models.declaration import Key, Model, Quantity, integer_from, lazy_formula, list_of
from symq.models.network.system import build_network
from symq.models.network.values import values_of
from symq.models.queue import JOB_CLASS, count_or_inf
from symq.numeric.precision import rational
from symq.syntax.numbers import is_list, read_items, read_number

__all__ = ["MODEL", "parameters"]

MAX_SERVERS = 100_000
_MAX_CUSTOMERS = 10**18


def _nested(read: Callable[[object], Any], depth: int) -> Callable[[object], Any]:
    """The reader of lists inside lists. Outer lists of one entry may be left out."""

    def read_all(raw: object) -> Any:
        given, first, reader = 0, raw, read
        while given < depth and is_list(first):
            given, first, reader = given + 1, (*read_items(first), None)[0], list_of(reader)
        found = reader(raw)
        for _ in range(depth - given):
            found = (found,)
        return found

    return read_all


def parameters(
    number: Callable[[object], Any] = lambda raw: rational(read_number(raw)),
    count: Callable[[int, int], Callable[[object], Any]] = count_or_inf,
) -> tuple[Key, ...]:
    """The keys, with readers of their entries. Those of a formula take names too."""
    rows = _nested(number, 2)
    keys = (
        Key("demands", "mean service times at the nodes, in all; a row for each class", "D", rows),
        Key("routing", "matrix from row to column; or one for each class", "P", _nested(number, 3)),
        Key("service_rates", "rates of one server; or a row for each class", r"\mu", rows),
        Key(
            "servers",
            "servers at each node; inf for a delay, and ones if left out",
            "c",
            _nested(count(1, MAX_SERVERS), 1),
        ),
        Key(
            "population",
            "customers of each class; 0 or inf for an open one",
            "N",
            _nested(count(0, _MAX_CUSTOMERS), 1),
        ),
        Key(
            "arrival_rates",
            "outside rates; one for each class, or with routing a row by node for each class",
            r"\lambda",
            rows,
        ),
    )
    return tuple(replace(key, optional=True) for key in keys)


_NODE = Key("node", "number of the node, from 1", "k", integer_from(1), label="number of the node")
_ANY_NODE = replace(_NODE, meaning=f"{_NODE.meaning}; the whole network if left out", optional=True)
_COUNT = Key("i", "number of customers at the node", "i", integer_from(0, _MAX_CUSTOMERS))


def _quantity(name: str, meaning: str, symbol: str, *arguments: Key) -> Quantity:
    formula = lazy_formula("symq.models.network.formulas:closed_form", name)
    return Quantity(name, meaning, symbol, values_of(name), formula, arguments)


MODEL = Model(
    name="network",
    summary="an open, closed or mixed network with a product form: Jackson, Gordon-Newell, BCMP",
    parameters=parameters(),
    build=build_network,
    quantities=(
        _quantity("throughput", "customers served in unit time", "X", _ANY_NODE, JOB_CLASS),
        _quantity("mean_number", "mean number of customers", "L", _ANY_NODE, JOB_CLASS),
        _quantity("mean_sojourn", "mean time of a stay", r"\mathrm{E}\,T", _ANY_NODE, JOB_CLASS),
        _quantity(
            "utilization", "fraction of the time that a server is busy", "U", _NODE, JOB_CLASS
        ),
        _quantity("pmf", "probability of i customers at the node", "P_i", _NODE, JOB_CLASS, _COUNT),
        _quantity("normalizing_constant", "sum of the weights of all states", "G"),
    ),
    conventions=(
        "Give demands, or routing and service_rates. Customers keep their class.",
        "At a node, throughput counts visits, and mean_sojourn is the wait and service of one. "
        "With demands, a customer makes one visit to each node where its demand is not 0.",
        "Without a node they count arrivals to an open class, and cycles of a closed one. "
        "With routing, a cycle ends at the first node that the class keeps visiting.",
        "At a delay, utilization is the mean number of busy servers.",
        "A node may serve first come, first served only if its service times are exponential with "
        "one rate for all classes. Otherwise the values are those of processor sharing.",
    ),
    example=(
        "symq eval network mean_number demands=[[8,3,0.5]] servers=[8,4,1] population=[200] "
        "node=1..3"
    ),
    simulator="symq.simulation.product_form",
    proofs="symq.models.network.proofs",
)
