"""G-network values: the nodes are independent, and each number is geometric."""

import math
from collections.abc import Callable, Sequence

from flint import arb, fmpq

from symq.errors import InputError
from symq.models.declaration import Keys, Outcome
from symq.models.g_network.network import Network, check_shape, named
from symq.models.g_network.traffic import Traffic
from symq.numeric.precision import Scalar, certify_all
from symq.numeric.scalars import power
from symq.numeric.value import Value

_MOST_EXACT_BITS = 4_000_000


def utilization(traffic: Traffic, node: int) -> Scalar:
    return traffic.utilizations[node - 1]


def positive_flow(traffic: Traffic, node: int) -> Scalar:
    return traffic.positive_flow(node - 1)


def negative_flow(traffic: Traffic, node: int) -> Scalar:
    return traffic.negative_flow(node - 1)


def probability(traffic: Traffic, state: tuple[int, ...]) -> Scalar:
    factors = [(1 - q) * power(q, fmpq(state[node])) for node, q in traffic.utilizations.items()]
    return fmpq(0) if 0 in factors else math.prod(_balls_if_long(factors))


def mean_number(traffic: Traffic, node: int | None) -> Scalar:
    loads = traffic.utilizations.values() if node is None else [utilization(traffic, node)]
    return sum(_balls_if_long([q / (1 - q) for q in loads]))


def _balls_if_long(values: list[Scalar]) -> list[Scalar]:
    """Balls in place of rationals that would make a very long one together."""
    bits = sum(value.height_bits() for value in values if isinstance(value, fmpq))
    return values if bits <= _MOST_EXACT_BITS else [arb(value) for value in values]


def values_of(
    quantity: Callable[..., Scalar],
) -> Callable[[Network, Sequence[Keys], int], list[Outcome]]:
    """`Quantity.values` that solves the traffic equations once for all the arguments."""

    def values(network: Network, arguments: Sequence[Keys], digits: int) -> list[Outcome]:
        outcomes: dict[int, Outcome] = {}
        for index, keys in enumerate(arguments):
            try:
                check_arguments(network.size, **keys)
            except InputError as error:
                outcomes[index] = error
        valid = {index: keys for index, keys in enumerate(arguments) if index not in outcomes}

        def enclose() -> list[Scalar]:
            traffic = Traffic(network)
            return [quantity(traffic, **keys) for keys in valid.values()]

        note = _irreducibility(network)
        for index, outcome in zip(
            valid, certify_all(enclose, digits) if valid else (), strict=True
        ):
            outcomes[index] = outcome.noted(note) if isinstance(outcome, Value) else outcome
        return [outcomes[index] for index in range(len(arguments))]

    return values


def check_arguments(
    size: int, node: int | None = None, state: Sequence[object] | None = None
) -> None:
    if node is not None and node > size:
        raise InputError(f"there is no node {node}; give a node from 1 to {size}")
    if state is not None:
        check_shape("state", state, size)


def _irreducibility(network: Network) -> str:
    if unreached := sorted(network.unreached):
        return (
            f"the routing matrix S is not irreducible: no customer reaches {named(unreached)}, "
            "so there is none there after an empty start"
        )
    if closed := network.nodes_without_way_out():
        return (
            f"the routing matrix S is not irreducible (it never leads out of {named(closed)}), "
            "yet the network is ergodic"
        )
    return "the routing matrix S is irreducible"
