"""Formulas of a network: rational functions if its counts are numbers, and else sums."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import sympy

from symq.errors import InputError, quoted
from symq.models.closed_form import Parts, open_conditions
from symq.models.declaration import Keys, integer_from, read_keys
from symq.models.network import MODEL, parameters
from symq.models.network.convolution import Arithmetic, Convolution
from symq.models.network.measures import Classes, Measures
from symq.models.network.system import Algebra, Network, build_network
from symq.numeric.rational_functions import Field, RationalFunction, generators_of
from symq.printing.closed_form import LARGEST_WORKED_OUT, ClosedForm
from symq.syntax.symbolic import read_expression

MAX_NODES = 8
MAX_COUNT = 20  # of servers at a node, and of i
MAX_STATES = 2000
Condition = tuple[Any, str]  # with the message for when it is false


def finite_expression(raw: object) -> sympy.Expr:
    value = read_expression(raw)
    if value.has(sympy.oo, -sympy.oo) or value.is_extended_real is False:
        raise InputError(f"{quoted(value)} is not a finite real number; give a number or a name")
    return value


def at_least(name: str, count: sympy.Expr, least: int) -> list[Condition]:
    message = f"{name} must be a whole number, {least} or more"
    return [(count >= least, message), (sympy.Contains(count, sympy.Integers), message)]


def rational_functions(entries: Iterable[Any]) -> Arithmetic:
    """The arithmetic of expressions in the entries. Results come in lowest terms, factored."""
    field = Field([found for entry in entries for found in generators_of(sympy.S.One * entry)])

    def number(entry: Any) -> RationalFunction:
        return RationalFunction(field, *field.fraction(sympy.S.One * entry))

    def factored(polynomial: Any) -> sympy.Expr:
        content, factors = polynomial.factor()
        found = sympy.Integer(int(content))
        for factor, n in factors:
            sign = -1 if factor(*[0] * factor.context().nvars()) < 0 else 1  # 1 - p, not p - 1
            found *= sign ** int(n) * field.expression(sign * factor) ** int(n)
        return found

    def result(value: RationalFunction) -> sympy.Expr:
        return factored(value.numerator) / factored(value.denominator)

    return Arithmetic(number, lambda n: number(math.factorial(n)), sympy.exp, result)


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    conditions: list[Condition] = []

    def require(condition: Any, message: str) -> None:
        open_conditions(labelled := (sympy.S(condition), message))
        conditions.append(labelled)

    def count(least: int, most: int) -> Callable[[object], Any]:
        def read(raw: object) -> Any:
            if (value := read_expression(raw)).is_number:
                return math.inf if value == sympy.oo else integer_from(least, most)(value)
            conditions.extend(at_least(str(value), value, 1))
            return value

        return read

    given = read_keys(parameters(finite_expression, count), keys)
    if len((given["demands"] or given["service_rates"] or [()])[0]) > MAX_NODES:
        raise InputError(f"a formula takes up to {MAX_NODES} nodes; use eval for more")
    network = build_network(**given, algebra=Algebra(require, _solve))
    declared = MODEL.quantity(quantity).arguments
    is_named = quantity == "pmf" and not finite_expression(keys.get("i", "i")).is_number
    arguments = read_keys(declared[:-1] if is_named else declared, keys)
    if is_named:
        arguments["i"] = finite_expression(keys.get("i", "i"))
        conditions += at_least("i", arguments["i"], 0)
    parts = Parts()
    if _is_small(network, arguments.get("i", 0)):
        demands = (x.demand(k) for x in network.classes for k in x.nodes)
        measures: Measures = Convolution(network, rational_functions(demands))
    elif len(network.classes) == 1 and network.classes[0].nodes:
        measures = _Sums(network, parts)
    else:
        raise InputError(
            f"with several classes, a formula needs numbers up to {MAX_COUNT} for the population, "
            f"the servers and i, and at most {MAX_STATES:,} states of closed classes; use eval"
        )
    expression = measures.of(quantity, **arguments)
    return ClosedForm(
        expression, parts.definitions, open_conditions(*conditions), remarks=network.notes
    )


def _solve(matrix: list[list[Any]], right: list[Any]) -> list[sympy.Expr]:
    arithmetic = rational_functions(sympy.flatten([matrix, right]))
    try:
        solution = sympy.Matrix(matrix).LUsolve(sympy.Matrix(right))
        return [arithmetic.result(arithmetic.number(x)) for x in solution]
    except (ValueError, ZeroDivisionError):
        raise InputError("its customers never leave; lower a routing probability") from None


def _is_small(network: Network, i: Any) -> bool:
    counts = [i, *(x.population for x in network.classes), *set(network.servers) - {math.inf}]
    if not all(isinstance(count, int) and count <= MAX_COUNT for count in counts):
        return False
    closed = [x for x in network.classes if x.is_closed]
    ways = (math.comb(x.population + len(x.nodes) - 1, x.population) for x in closed)
    return math.prod(ways) <= MAX_STATES


class _Sums(Measures):
    """One class, with any counts: the sums of the product form over its states."""

    def __init__(self, network: Network, parts: Parts) -> None:
        super().__init__(network, sympy.S.One)
        (self._class,), self._parts = network.classes, parts
        self._population = self._count("N", self._class.population)
        self._servers = [self._count(f"c_{k}", c) for k, c in enumerate(network.servers, 1)]
        self._numbers = {k: sympy.Dummy(f"n_{k + 1}", integer=True) for k in self._class.nodes}

    def normalizing_constant(self) -> sympy.Expr:
        if self._class.is_closed:
            return self._parts.name("G", self._constant(self._class.nodes, self._population))
        return sympy.Mul(*map(self._open_total, self._class.nodes))

    def pmf(self, node: int, classes: Classes, i: Any) -> sympy.Expr:
        i, nodes, population = self._count("i", i), self._class.nodes, self._population
        if node not in nodes or (self._class.is_closed and nodes == [node]):
            return sympy.Piecewise((1, sympy.Eq(i, population if node in nodes else 0)), (0, True))
        if not self._class.is_closed:
            return self._weight(node, i) / self._open_total(node)
        found = self._closed_weight(node, i) / self.normalizing_constant()
        return sympy.Piecewise((found, i <= population), (0, True))

    def _cycle_rate(self, closed_class: int) -> sympy.Expr:
        return self._constant(self._class.nodes, self._population - 1) / self.normalizing_constant()

    def _number_at_queue(self, node: int, classes: Classes) -> sympy.Expr:
        load, servers = self._class.demand(node), self._servers[node]
        if not self._class.is_closed:
            waiting = self._weight(node, servers) * load * servers / (servers - load) ** 2
            return load + waiting / self._open_total(node)
        if self._class.nodes == [node]:
            return self._population
        j = self._numbers[node]
        total = sympy.Sum(j * self._closed_weight(node, j), (j, 0, self._population))
        return total / self.normalizing_constant()

    def _weight(self, node: int, j: sympy.Expr) -> sympy.Expr:
        power, c = self._class.demand(node) ** j, self._servers[node]
        if c in (1, sympy.oo):
            return power if c == 1 else power / sympy.factorial(j)
        return power / sympy.factorial(sympy.Min(j, c)) / c ** sympy.Max(j - c, 0)

    def _closed_weight(self, node: int, j: sympy.Expr) -> sympy.Expr:
        others = [k for k in self._class.nodes if k != node]
        return self._weight(node, j) * self._constant(others, self._population - j)

    def _constant(self, nodes: Sequence[int], customers: sympy.Expr) -> sympy.Expr:
        if len(nodes) == 1:
            return self._weight(nodes[0], customers)
        j = self._numbers[nodes[0]]
        term = self._weight(nodes[0], j) * self._constant(nodes[1:], customers - j)
        return sympy.Sum(term, (j, 0, customers))

    def _open_total(self, node: int) -> sympy.Expr:
        load, c = self._class.demand(node), self._servers[node]
        if c in (1, sympy.oo):
            return 1 / (1 - load) if c == 1 else sympy.exp(load)
        j = self._numbers[node]
        below = sympy.Sum(load**j / sympy.factorial(j), (j, 0, c - 1))
        busy = self._weight(node, c) * c / (c - load)
        return self._parts.name(f"G_{node + 1}", below + busy)

    def _count(self, name: str, count: Any) -> sympy.Expr:
        """A large number gets a name, so that its powers and factorials are not worked out."""
        count = sympy.S.One * count
        is_large = count.is_Integer and count > LARGEST_WORKED_OUT
        return self._parts.define(name, count) if is_large else count
