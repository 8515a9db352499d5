"""The traffic equations of a network, solved one strongly connected part after another."""

from flint import arb, ctx, fmpq, fmpz_mat

from symq.errors import InputError
from symq.models.g_network.block import Block
from symq.models.g_network.network import Network, named
from symq.numeric.precision import Scalar, rational, working_precision
from symq.progress import report_progress

# Negative customers can double the length of a rational at each node of a line.
_MOST_EXACT_BITS = 50_000
_MOST_EXTRA_BITS = 8192


class Traffic:
    """Utilizations and flows at the working precision or better; rational where they can be.

    Raises InputError if a node is overloaded, or too near it to tell.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        denominators, self._positive, self._negative = network.integer_routing
        rates = zip(network.service_rates, denominators, strict=True)
        self._scales = [rational(rate) / denominator for rate, denominator in rates]
        self.utilizations: dict[int, Scalar] = dict.fromkeys(network.unreached, fmpq(0))
        self._outputs: dict[int, Scalar] = {}
        bits, ceiling = ctx.prec, ctx.prec + _MOST_EXTRA_BITS
        while True:
            with working_precision(bits):
                undecided = self._solve()
            if not undecided:
                return
            if bits >= ceiling:
                raise InputError(
                    f"the network is overloaded at {named(undecided)}, or too near it to tell: the "
                    f"load there cannot be told from 1 with {bits:,} bits, and must be below 1; "
                    "raise a service rate or lower an inflow"
                )
            bits = min(2 * bits, ceiling)

    def positive_flow(self, node: int) -> Scalar:
        return self._flow(rational(self._network.arrival_rates[node]), self._positive, node)

    def negative_flow(self, node: int) -> Scalar:
        return self._flow(rational(self._network.negative_rates[node]), self._negative, node)

    def _flow(self, outside: fmpq, routing: list[list[int]], node: int) -> Scalar:
        """From outside and from the nodes that are solved so far."""
        sources = self._outputs.items()
        return sum(
            (output * routing[j][node] for j, output in sources if routing[j][node]), outside
        )

    def _solve(self) -> list[int]:
        """Fill in the utilizations, up to the nodes that are returned as undecided."""
        self._outputs.clear()
        for nodes in self._network.components:
            report_progress("traffic equations", len(self._outputs), self._network.size)
            block = self._block(nodes)
            if block.scales == [0] and block.inflows[0] >= block.removal_rates[0]:
                raise InputError(
                    f"service_rates: {named(nodes)} does not serve, and negative customers do "
                    "not keep up with its arrivals; give a rate above 0"
                )
            if (values := block.utilizations()) is None:
                return block.busiest()
            for node, value in zip(nodes, values, strict=True):
                is_long = isinstance(value, fmpq) and value.height_bits() > _MOST_EXACT_BITS
                self.utilizations[node] = value
                if scale := self._scales[node]:
                    self._outputs[node] = (arb(value) if is_long else value) * scale
        return []

    def _block(self, nodes: list[int]) -> Block:
        service_rates = self._network.service_rates
        return Block(
            nodes,
            inflows=[self.positive_flow(i) for i in nodes],
            removal_rates=[rational(service_rates[i]) + self.negative_flow(i) for i in nodes],
            scales=[self._scales[j] for j in nodes],
            positive=fmpz_mat([[self._positive[j][i] for j in nodes] for i in nodes]),
            negative=fmpz_mat([[self._negative[j][i] for j in nodes] for i in nodes]),
        )
