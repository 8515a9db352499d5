"""Formulas of MAP/G/∞. Term n of the expansion is a sum over paths of n phases, as in (25).

The single integrals of (25) diverge, and only their sum converges, through R Q = 0. Here the
oldest change of phase is integrated by parts, which spends that identity and leaves a factor S(x)
in every integrand.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import combinations, combinations_with_replacement, pairwise, product
from typing import NamedTuple

import sympy
from sympy import Dummy, Expr, Integral, Piecewise, Sum, binomial, exp, factorial, oo

from symq.errors import InputError
from symq.laws.symbolic import Piece
from symq.models.closed_form import Parts, open_conditions, symbolic_key
from symq.models.declaration import Keys
from symq.models.infinite_server import MODEL
from symq.models.infinite_server.residues import deterministic_weights
from symq.models.infinite_server.symbols import read_arrivals, read_service
from symq.printing.closed_form import LARGEST_WORKED_OUT, ClosedForm

MAX_PATHS = 300
MAX_INTEGRATED_ORDER = 6
MAX_CLOSED_ORDER = 12

_MEANINGS = {
    "K": "number of phases",
    "R": "stationary probability of phase k, from 1",
    "q": "entry (k, v) of Q",
    "d": "entry (k, v) of d",
    "lambda": "arrival rate in phase k, over N",
    "S": "tail P(service > x)",
}
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


class _Move(NamedTuple):
    """A change of phase weighs `rate + (z - 1) marked`."""

    rate: Expr
    marked: Expr


# Reads the answer off the product of some moves with exp((z - 1) load).
_Reader = Callable[[Sequence[_Move], Expr], Expr]


class SymbolicQueue(Parts):
    """The keys, read. If none gives the phases, sums run over K unspecified ones."""

    def __init__(self, keys: Keys) -> None:
        for name in ("breaks", "method", "time_limit"):
            if name in keys:
                raise InputError(f"{name} has no part in a formula; remove it")
        super().__init__()
        self.keys = keys
        arguments = (key for quantity in MODEL.quantities for key in quantity.arguments)
        self._declared = {key.name: key for key in (*MODEL.parameters, *arguments)}
        self.arrivals = read_arrivals(keys)
        self.N = _ONE if "D0" in keys else self.value("N")
        self.horizon = self.N * self.value("t") if "t" in keys else oo
        self.service = read_service(keys.get("service"), is_stationary=self.horizon == oo)
        self.conditions = [
            *(self.arrivals.conditions if self.arrivals else ()),
            *self.service.conditions,
            *open_conditions(
                (self.N > 0, "N is not positive; give a number above 0"),
                (self.horizon >= 0, "t is negative; give 0 or more"),
            ),
        ]
        self.pieces, self.unreached = self.service.pieces, _ZERO
        if self.horizon != oo:
            self.pieces, self.unreached = self._cut_at_horizon()
        self.mass = self.name("b", self.service.mean - self.unreached)

    def value(self, name: str) -> Expr:
        return symbolic_key(self._declared[name], self.keys)

    def _cut_at_horizon(self) -> tuple[list[Piece], Expr]:
        """The pieces up to the horizon, and the integral of the tail beyond it."""
        pieces, horizon = self.service.pieces, self.horizon
        cases = [(piece.excess(horizon), horizon < piece.end) for piece in pieces]
        if pieces[-1].end == oo:
            cases[-1] = (cases[-1][0], True)
        excess = Piecewise(*cases, (0, True)) if horizon != 0 else self.service.mean
        cut = [
            piece._replace(start=sympy.Min(piece.start, horizon), end=sympy.Min(piece.end, horizon))
            for piece in pieces
        ]
        return cut, self.name("c", excess)

    def form(self, expression: Expr, for_floats: Expr | None = None) -> ClosedForm:
        meanings = _MEANINGS if self.arrivals is None else {"S": _MEANINGS["S"]}
        conditions = tuple(dict.fromkeys(self.conditions))
        definitions = (self.arrivals.definitions if self.arrivals else ()) + self.definitions
        safer = None if for_floats is None else ClosedForm(for_floats, definitions)
        return ClosedForm(expression, definitions, conditions, for_floats=safer, meanings=meanings)

    def probability_form(self, expression: Expr, orders: range, i: Expr) -> ClosedForm:
        """The form of an `expression` that adds up these terms of the probability of i."""
        if not (self.arrivals and self.service.family == "deterministic" and orders[-1] > 1):
            return self.form(expression)
        far = sum(self.probability_term(n, i, far=True) / self.N ** (n - 1) for n in orders)
        is_far = i > sympy.Max(*self.arrivals.rates) * self.mass
        return self.form(expression, Piecewise((far, is_far), (expression, True)))

    def over_paths(
        self, length: int, summand: Callable[[Expr, list[Expr], list[_Move]], Expr]
    ) -> Expr:
        """The sum of `summand(R of the first phase, rates, moves)` over paths, oldest first."""
        if (known := self.arrivals) is None:
            R, q, d, rate = map(sympy.Function, ("R", "q", "d", "lambda"))
            path = [Dummy(f"k_{j + 1}" if length > 1 else "k", integer=True) for j in range(length)]
            moves = [_Move(q(k, v), q(k, v) * d(k, v)) for k, v in pairwise(path)]
            term = summand(R(path[0]), list(map(rate, path)), moves)
            return Sum(term, *((k, 1, sympy.Symbol("K")) for k in path))
        if len(known.rates) ** length > MAX_PATHS:
            raise InputError(
                f"the term sums over more than {MAX_PATHS} paths; use a lower order, or leave "
                "out Q, d and rates for the general form"
            )
        return sympy.Add(
            *(
                summand(
                    known.stationary[path[0]],
                    [known.rates[k] for k in path],
                    [_Move(known.Q[k, v], known.marked[k, v]) for k, v in pairwise(path)],
                )
                for path in product(range(len(known.rates)), repeat=length)
                if all(known.Q[k, v] != 0 for k, v in pairwise(path))
            )
        )

    def order(self) -> int:
        order = self.value("order")
        if not order.is_Integer:
            raise InputError(
                "only the terms of the expansion have a formula; add order=1, 2, ..., or use eval"
            )
        if self.horizon == oo and order > 1 and (not self.arrivals or len(self.arrivals.rates) > 1):
            self.conditions += open_conditions(
                (
                    self.service.moments_below > order,
                    f"the formula of order {order} needs a finite moment of that order; "
                    "use a lower order",
                )
            )
        return int(order)

    def count(self) -> Expr:
        i = self.value("i")
        message = "i is no count; give a whole number 0 or more"
        self.conditions += open_conditions(
            (sympy.Contains(i, sympy.S.Integers), message), (i >= 0, message)
        )
        return i

    def term(self, order: int, read: _Reader, power: Callable[[int, Expr], Expr]) -> Expr:
        """The coefficient of N^(1 - order). `power(j, load)` reads (z - 1)^j exp((z - 1) load)."""
        if order == 1:
            return self.over_paths(1, lambda R, rates, _: R * read([], rates[0] * self.mass))
        if self.arrivals and len(self.arrivals.rates) == 1:
            return _ZERO
        if self.arrivals and self.service.family == "deterministic":
            return self._closed_term(order, power)
        if order > MAX_INTEGRATED_ORDER:
            raise InputError(
                f"formulas with integrals go up to order {MAX_INTEGRATED_ORDER}; use eval"
            )
        regions = combinations_with_replacement(reversed(self.pieces), order - 1)
        return sympy.Add(*(self._integral(region, read) for region in regions))

    def _closed_term(self, order: int, power: Callable[[int, Expr], Expr]) -> Expr:
        assert self.arrivals
        rates = list(dict.fromkeys(self.arrivals.rates))
        symbolic = not all(e.is_Rational for e in (*self.arrivals.Q, *self.arrivals.marked, *rates))
        if order > MAX_CLOSED_ORDER or (
            symbolic and len(self.arrivals.rates) ** order > MAX_PATHS // 3
        ):
            raise InputError(
                f"the closed form of order {order} is too long; use a lower order, or eval"
            )
        distinct = (sympy.Ne(a, b) for a, b in combinations(rates, 2))
        self.conditions += open_conditions(
            *((pair, "write equal rates alike") for pair in distinct)
        )
        return sympy.Add(
            *(
                weight * power(j, rate * self.mass)
                for rate in rates
                for j, weight in deterministic_weights(
                    self.arrivals, self.mass, rate, order
                ).items()
            )
        )

    def _integral(self, region: Sequence[Piece], read: _Reader) -> Expr:
        """The part of a term in which the changes of phase, oldest first, lie in these pieces."""
        ages = [Dummy(f"x_{j + 1}", positive=True) for j in range(len(region))]
        tails = [piece.tail(x) for piece, x in zip(region, ages, strict=True)]
        excess = [piece.excess(x) - self.unreached for piece, x in zip(region, ages, strict=True)]
        stays = [later - earlier for earlier, later in pairwise([_ZERO, *excess, self.mass])]

        def summand(R: Expr, rates: list[Expr], moves: list[_Move]) -> Expr:
            moves = [_Move(q, tail * w) for (q, w), tail in zip(moves, tails, strict=True)]
            since = ages[0] - (ages[1] if len(ages) > 1 else 0)
            by_parts = moves[0].rate * (rates[0] - rates[1]) * since * tails[0]
            moves[0] = _Move(_ZERO, moves[0].marked + by_parts)
            load = sympy.Add(*(rate * stay for rate, stay in zip(rates, stays, strict=True)))
            return R * read(moves, load)

        limits = [
            (x, piece.start, ages[j - 1] if j and region[j - 1] is piece else piece.end)
            for j, (x, piece) in enumerate(zip(ages, region, strict=True))
        ]
        return Integral(self.over_paths(len(region) + 1, summand), *reversed(limits))

    def probability_term(self, order: int, i: Expr, *, far: bool = False) -> Expr:
        """With `far`, a form that does not cancel where i is above every load."""
        m = Dummy("m", integer=True, nonnegative=True)

        def read(moves: Sequence[_Move], load: Expr) -> Expr:
            weights = [_ONE]
            for rate, marked in moves:
                pairs = zip([*weights, _ZERO], [_ZERO, *weights], strict=True)
                weights = [same * rate + fewer * marked for same, fewer in pairs]
            return _poisson_mixture(weights, load, i)

        def power(j: int, load: Expr) -> Expr:
            if j >= 0:
                return _poisson_mixture([*[_ZERO] * j, _ONE], load, i)
            ways = sympy.Mul(*(i - m + n for n in range(1, -j))) / math.factorial(-j - 1)
            if far:  # the sums over all m cancel between the rates, so only what is beyond i counts
                last = i + 60 + sympy.floor(10 * sympy.sqrt(i))
                rest = Sum(ways * load**m / factorial(m), (m, i + 1, last)) if load != 0 else _ZERO
                return -((-1) ** -j) * exp(-load) * rest
            if 0 in (load, i):
                return (-1) ** -j * exp(-load) * ways.subs(m, 0)
            return (-1) ** -j * exp(-load) * Sum(ways * load**m / factorial(m), (m, 0, i))

        return self.term(order, read, power)

    def mean(self) -> Expr:
        steady = self.over_paths(1, lambda R, rates, _: R * rates[0])
        marked = self.over_paths(2, lambda R, _, moves: R * moves[0].marked)
        return (steady + marked / self.N) * self.mass


def _poisson_mixture(weights: Sequence[Expr], load: Expr, i: Expr) -> Expr:
    """The coefficient of z^i in exp((z - 1) load) times the sum of weights[j] (z - 1)^j."""

    def fewer(m: int) -> Expr:
        """i! exp(load) times the Poisson probability of i - m, with no division by the load."""
        falling = sympy.Mul(*(i - n for n in range(m)))
        return falling * load ** (sympy.Max(i - m, 0) if m else i)

    def difference(j: int) -> Expr:
        return sum(binomial(j, m) * (-1) ** (j - m) * fewer(m) for m in range(j + 1))

    factor = sympy.Add(*(weight * difference(j) for j, weight in enumerate(weights)))
    return factor * exp(-load) / factorial(i, evaluate=i.is_Integer and i <= LARGEST_WORKED_OUT)


def pmf(queue: SymbolicQueue) -> ClosedForm:
    """The first `order` terms of the probability of i customers; exact for one phase."""
    i = queue.count()
    if "order" not in queue.keys and queue.arrivals and len(queue.arrivals.rates) == 1:
        return queue.form(queue.probability_term(1, i))
    if (order := queue.order()) == 1:
        return queue.form(queue.probability_term(1, i))
    # The highest term first, since it is the one that may be refused.
    terms = [queue.probability_term(n, i) for n in range(order, 0, -1)][::-1]
    total = sympy.Add(*(queue.name(f"f_{s + 1}", f) / queue.N**s for s, f in enumerate(terms)))
    return queue.probability_form(total, range(1, order + 1), i)


def term(queue: SymbolicQueue) -> ClosedForm:
    """One term of that expansion, with its power of N."""
    order, i = queue.order(), queue.count()
    value = queue.probability_term(order, i) / queue.N ** (order - 1)
    return queue.probability_form(value, range(order, order + 1), i)


def term_transform(queue: SymbolicQueue) -> ClosedForm:
    """The generating function of one term."""
    order, y = queue.order(), queue.value("z") - 1
    if y == 0:
        return queue.form(sympy.Integer(order == 1))

    def read(moves: Sequence[_Move], load: Expr) -> Expr:
        return sympy.Mul(*(rate + y * marked for rate, marked in moves)) * exp(y * load)

    if order > 1 and queue.arrivals and queue.service.family == "deterministic":
        queue.conditions += open_conditions((sympy.Ne(y + 1, 1), "z is 1"))
    value = queue.term(order, read, lambda j, load: y**j * exp(y * load))
    return queue.form(value / queue.N ** (order - 1))


def mean_number(queue: SymbolicQueue) -> ClosedForm:
    """The mean number of customers, which is exact at every N."""
    return queue.form(queue.mean())


def variance(queue: SymbolicQueue) -> ClosedForm:
    """The mean plus twice the integral of S(x) S(x') R D (exp(Q (x - x') / N) - 1 R) D 1."""
    known, service = queue.arrivals, queue.service
    is_exponential = service.family == "exponential" and queue.horizon == oo
    if known is None or len(known.rates) > (4 if is_exponential else 2):
        raise InputError(
            "the variance has a formula for up to two given phases, or four with exponential "
            "service; use eval"
        )
    phases, mean = len(known.rates), queue.name("L", queue.mean())
    D = sympy.diag(*known.rates) + known.marked / queue.N
    after, rates = sympy.Matrix([known.stationary]) * D, D * sympy.ones(phases, 1)
    if is_exponential:
        matrix = sympy.eye(phases) - known.Q * service.mean / queue.N
        pairs = (after * matrix.adjugate("berkowitz") * rates)[0] / matrix.det("berkowitz")
        return queue.form(mean - mean**2 + sympy.factor(pairs) * service.mean**2)
    covariance = sympy.factor((after * rates)[0] - sum(after) ** 2)
    if covariance == 0:
        return queue.form(mean)
    older, younger = Dummy("x_1", positive=True), Dummy("x_2", positive=True)
    correlation = exp(known.Q.trace() * (older - younger) / queue.N)
    overlap = sum(
        Integral(
            first.tail(older) * second.tail(younger) * correlation,
            (younger, second.start, older if first is second else second.end),
            (older, first.start, first.end),
        )
        for second, first in combinations_with_replacement(queue.pieces, 2)
    )
    return queue.form(mean + 2 * covariance * overlap)


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    writers = {
        write.__name__: write for write in (pmf, term, term_transform, mean_number, variance)
    }
    return writers[quantity](SymbolicQueue(keys))
