"""Values of a network: in rationals where those stay short, and else in balls."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from flint import arb, ctx, fmpq, fmpz

from symq.errors import NoMethodError
from symq.models.declaration import Keys, Outcome, Values, one_at_a_time
from symq.models.network.convolution import Arithmetic, Convolution, effective_servers
from symq.models.network.system import Network
from symq.numeric.precision import Scalar, certify
from symq.numeric.scalars import stays_exact
from symq.numeric.value import Value

MAX_VECTORS = 10**6
MAX_STEPS = 10**8


def _exp(x: fmpq) -> Scalar:
    return fmpq(1) if x == 0 else arb(x).exp()


_RATIONALS = Arithmetic(fmpq, lambda n: fmpq(fmpz.fac_ui(n)), _exp)
_BALLS = Arithmetic(arb, arb.fac_ui, _exp)


def values_of(quantity: str) -> Values:
    """`Quantity.values` that makes each table once for all the arguments."""

    def values(network: Network, arguments: Sequence[Keys], digits: int) -> Iterable[Outcome]:
        steps, bits = _steps(network), _bits(network)
        solved = cache(lambda precision: Convolution(network, _BALLS if precision else _RATIONALS))

        def value(network: Network, digits: int, **keys: Any) -> Value:
            node, i, notes = network.node_index(keys.get("node")), keys.get("i", 0), network.notes
            load = 0 if node is None else network.open_load(node)
            is_exact = stays_exact(steps, bits + (_power_bits(load, i) if load else 0))
            if quantity == "utilization" and network.servers[keys["node"] - 1] == math.inf:
                notes += ("at a delay, the utilization is the mean number of busy servers",)
            found = certify(
                lambda: solved(0 if is_exact else ctx.prec).of(quantity, **keys), digits
            )
            return found.noted(*notes)

        return one_at_a_time(value)(network, arguments, digits)

    return values


def _steps(network: Network) -> int:
    """About the number of operations. A network past the limits is refused."""
    closed = [each for each in network.classes if each.is_closed]
    vectors, total = math.prod(x.population + 1 for x in closed), sum(x.population for x in closed)
    servers = [effective_servers(network, k) for k in range(len(network.servers))]
    passes = sum(min(servers[k], total) for x in closed for k in x.nodes if servers[k] != math.inf)
    steps = vectors * (passes + len(closed))
    for size, most, what in (
        (vectors, MAX_VECTORS, "population vectors (the product of population + 1 over classes)"),
        (steps, MAX_STEPS, "steps (population vectors times the servers that each class visits)"),
    ):
        if size > most:
            shown = f"{size:,}" if size < 10**18 else arb(size).str(3, radius=False)
            raise NoMethodError(
                f"the network needs {shown} {what}, and the limit is {most:,}; "
                "lower the population, merge classes, or use simulate"
            )
    return steps + sum(count for count in servers if count != math.inf)


def _bits(network: Network) -> int:
    """About the length of the exact results."""
    total, bits = sum(each.population for each in network.classes), 0
    for node in range(len(network.servers)):
        if (load := network.open_load(node)) and network.servers[node] != math.inf:
            bits += _power_bits(load, network.servers[node] + total)
        bits += sum(_power_bits(x.demand(node), x.population) for x in network.classes)
    return bits


def _power_bits(base: fmpq, exponent: int) -> int:
    """The length of base^exponent / exponent!."""
    return exponent * (int(fmpq(base).height_bits()) + exponent.bit_length()) if base else 0
