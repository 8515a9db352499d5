"""The product form by convolution. Nothing is subtracted, so balls stay narrow.

A node with c servers has F(x), the sum of x^j / (min(1, c) min(2, c) ... min(j, c)) over j >= 0.
Let a be its load from open classes, and y the sum of D_r z_r over the closed classes, where D_r
is the demand. The weight of n_r closed customers of each class r at the node, summed over all
numbers of open customers, is then the coefficient of z^n in F(a + y). A table lists the
coefficients of a product of such series, for all n up to the population.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import accumulate, product
from typing import Any, NamedTuple

from symq.models.network.measures import Classes, Measures
from symq.models.network.system import Network

Table = list[Any]


class Arithmetic(NamedTuple):
    """Rationals, balls or rational functions."""

    number: Callable[[Any], Any]  # from an entry of the network
    factorial: Callable[[int], Any]
    exp: Callable[[Any], Any]  # from an entry to a result
    result: Callable[[Any], Any] = lambda number: number


class _Station:
    """F(load + y) is a `polynomial` in y over `gap` - y, and has the coefficients `weight`.

    For F(x) (c - x) is the sum of (c - j) x^j / j! over j < c. A delay has exp(y) instead, and
    leaves its factor exp(load) to the caller.
    """

    def __init__(self, servers: Any, load: Any, arithmetic: Arithmetic) -> None:
        self._factorial, self._first = arithmetic.factorial, list[Any]()
        if servers == math.inf:
            return
        self.gap, load = arithmetic.number(servers - load), arithmetic.number(load)
        terms = accumulate(
            range(1, servers), lambda term, m: term * load / m, initial=arithmetic.number(1)
        )
        sums = list(accumulate(accumulate(terms)))
        self.polynomial = [total / self._factorial(j) for j, total in enumerate(reversed(sums))]
        weight = 0
        for coefficient in self.polynomial:
            self._first.append(weight := (coefficient + weight) / self.gap)

    def weight(self, j: int) -> Any:
        if not self._first:
            return 1 / self._factorial(j)
        beyond = j + 1 - len(self._first)
        return self._first[-1] / self.gap**beyond if beyond > 0 else self._first[j]


def effective_servers(network: Network, node: int) -> Any:
    """A node where nobody can have to wait is as good as a delay."""
    most = sum(each.population for each in network.classes if each.visits[node] != 0)
    is_ample = network.open_load(node) == 0 and most <= network.servers[node]
    return math.inf if is_ample else network.servers[node]


class Convolution(Measures):
    def __init__(self, network: Network, arithmetic: Arithmetic) -> None:
        super().__init__(network, one=arithmetic.exp(0))
        self._arithmetic, self._zero = arithmetic, arithmetic.number(0)
        self._closed = [r for r, each in enumerate(network.classes) if each.is_closed]
        ranges = [range(network.classes[r].population + 1) for r in self._closed]
        self._counts = list(product(*ranges))
        # By closed class and place in a table: the place with one customer fewer, or else -1.
        self._fewer = {}
        for axis, r in enumerate(self._closed):
            stride = math.prod(map(len, ranges[axis + 1 :]))
            self._fewer[r] = [at - stride if n[axis] else -1 for at, n in enumerate(self._counts)]
        self._servers = [effective_servers(network, k) for k in range(len(network.servers))]
        self._shared = sorted({k for r in self._closed for k in network.classes[r].nodes})
        self._queues = tuple(k for k in self._shared if self._servers[k] != math.inf)
        self._path: dict[tuple[int, ...], Table] = {}
        self._station, self._marginal = cache(self._new_station), cache(self._new_marginal)

    def normalizing_constant(self) -> Any:
        nodes, arithmetic = range(len(self._servers)), self._arithmetic
        apart = (self._station(k, ()).weight(0) for k in nodes if k not in self._shared)
        load = sum(self.network.open_load(k) for k in nodes if self._servers[k] == math.inf)
        return arithmetic.result(math.prod(apart, start=self._whole[-1])) * arithmetic.exp(load)

    def pmf(self, node: int, classes: Classes, i: int) -> Any:
        """With the load b from the open classes that are counted, expand F(a - b + b u + y)."""
        marginal, total = self._marginal(node, tuple(classes))
        number, factorial, exp, result = self._arithmetic
        load = self.network.open_load(node, (self.network.classes[r] for r in classes))
        weight, found = self._station(node, tuple(classes)).weight, self._zero
        for counted in [i] if load == 0 else [s for s in marginal if s <= i]:
            m = i - counted
            poisson = number(load) ** m / factorial(m) if m else 1
            for j, term in marginal.get(counted, {}).items():
                found += term * poisson * weight(j + m) * (factorial(j + m) / factorial(j))
        return result(found / total) * exp(-load if self._servers[node] == math.inf else 0)

    def _cycle_rate(self, closed_class: int) -> Any:
        return self._arithmetic.result(self._whole[self._fewer[closed_class][-1]] / self._whole[-1])

    def _number_at_queue(self, node: int, classes: Classes) -> Any:
        """Open customers come from the derivative of F, which shifts its coefficients."""
        marginal, total = self._marginal(node, tuple(classes))
        load = self.network.open_load(node, (self.network.classes[r] for r in classes))
        load, weight = self._arithmetic.number(load), cache(self._station(node, ()).weight)
        found = sum(
            term * (counted * weight(j) + load * (j + 1) * weight(j + 1))
            for counted, terms in marginal.items()
            for j, term in terms.items()
        )
        return self._arithmetic.result(found / total)

    def _new_station(self, node: int, without: Classes) -> _Station:
        others = (each for r, each in enumerate(self.network.classes) if r not in without)
        return _Station(self._servers[node], self.network.open_load(node, others), self._arithmetic)

    def _new_marginal(self, node: int, classes: Classes) -> tuple[dict[int, dict[int, Any]], Any]:
        """The weights of the node's states but for its own `weight(j)`, and their total with it.

        They go by the number of closed customers of the `classes`, and the number j of all.
        """
        marginal: dict[int, dict[int, Any]] = defaultdict(lambda: defaultdict(int))
        if node in self._shared:
            axes = [axis for axis, r in enumerate(self._closed) if r in classes]
            rest = reversed(self._without(node))
            for n, here, elsewhere in zip(self._counts, self._powers([node]), rest, strict=True):
                marginal[sum(n[axis] for axis in axes)][sum(n)] += here * elsewhere
        else:
            marginal[0][0] = self._arithmetic.number(1)
        weight = cache(self._station(node, ()).weight)
        return marginal, sum(x * weight(j) for row in marginal.values() for j, x in row.items())

    @cached_property
    def _whole(self) -> Table:
        return self._including(self._delays(), self._queues)

    def _without(self, node: int) -> Table:
        """The table of all other nodes. Neighbours share the halves that neither is in."""
        if node not in self._queues:
            return self._including(self._delays(but=node), self._queues)
        nodes, path = self._queues, {}
        table = path[nodes] = self._path.get(nodes) or self._delays()
        while half := len(nodes) // 2:
            left, right = nodes[:half], nodes[half:]
            nodes, others = (left, right) if node in left else (right, left)
            table = path[nodes] = self._path.get(nodes) or self._including(table, others)
        self._path = path
        return table

    def _delays(self, but: int | None = None) -> Table:
        nodes = [k for k in self._shared if self._servers[k] == math.inf and k != but]
        factorial = cache(self._arithmetic.factorial)
        powers = zip(self._powers(nodes), self._counts, strict=True)
        return [power / factorial(sum(n)) for power, n in powers]

    def _including(self, table: Table, queues: Sequence[int]) -> Table:
        for node in queues:
            station, terms = self._station(node, ()), self._terms([node])
            *lower, top = station.polynomial[: sum(self._counts[-1]) + 1]
            total = [top * x for x in table]
            for coefficient in reversed(lower):  # Horner's rule in y
                before, total = [*total, self._zero], [coefficient * x for x in table]
                for demand, fewer in terms:
                    total = [x + demand * before[at] for x, at in zip(total, fewer, strict=True)]
            table = self._divided(total, station.gap, terms)
        return table

    def _powers(self, nodes: Sequence[int]) -> Table:
        """The table of 1 + y + y^2 + ..., with the demands of the nodes added up."""
        one = self._arithmetic.number(1)
        return self._divided([one] + [self._zero] * len(self._counts[1:]), one, self._terms(nodes))

    def _divided(self, table: Table, gap: Any, terms: list[tuple[Any, list[int]]]) -> Table:
        """The table over `gap` - y."""
        quotient = [*table, self._zero]
        for at, x in enumerate(table):
            for demand, fewer in terms:
                x += demand * quotient[fewer[at]]
            quotient[at] = x / gap
        return quotient[:-1]

    def _terms(self, nodes: Sequence[int]) -> list[tuple[Any, list[int]]]:
        """The terms of y: each demand, with the places that its variable shifts from."""
        demands = {r: sum(map(self.network.classes[r].demand, nodes)) for r in self._closed}
        return [(self._arithmetic.number(x), self._fewer[r]) for r, x in demands.items() if x != 0]
