"""The keys of MAP/G/∞ as SymPy expressions, for formulas."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import sympy
from sympy import Expr, Integral, Matrix, oo

from symq.errors import InputError
from symq.laws import Law
from symq.laws.reading import read_call
from symq.laws.symbolic import read_symbolic_law
from symq.models.closed_form import open_conditions
from symq.models.declaration import Keys
from symq.models.infinite_server.system import Matrix as Table
from symq.models.infinite_server.system import arrival_process, check_shape
from symq.syntax.numbers import read_items
from symq.syntax.symbolic import read_expression

MAX_SYMBOLIC_PHASES = 4

Function = Callable[[Expr], Expr]
_ZERO = sympy.S.Zero


@dataclass(frozen=True)
class Arrivals:
    """`marked` is Q∘d. The entries of `stationary` may be symbols that `definitions` explain."""

    Q: Matrix
    marked: Matrix
    rates: list[Expr]
    stationary: list[Expr]
    definitions: tuple[tuple[sympy.Symbol, Expr], ...]
    conditions: tuple[sympy.Basic, ...]


class Piece(NamedTuple):
    """A span on which the tail is smooth. `excess(x)` is the tail's integral from x on."""

    start: Expr
    end: Expr
    tail: Function
    excess: Function


@dataclass(frozen=True)
class Service:
    family: str | None
    pieces: list[Piece]
    mean: Expr
    conditions: tuple[sympy.Basic, ...] = ()
    moments_below: Expr = oo  # the finite ones


def read_arrivals(keys: Keys) -> Arrivals | None:
    """None if no key tells the number of phases."""
    tables = {name: _table(name, keys[name]) for name in ("Q", "d", "D0", "D1") if name in keys}
    rates = _row("rates", keys["rates"]) if "rates" in keys else None
    if not tables and rates is None:
        return None
    phases = len(next(iter(tables.values()), rates or []))
    for name, table in tables.items():
        check_shape(name, table, phases)
    if "D0" not in tables and "D1" not in tables:
        tables.setdefault("Q", _unspecified_generator(phases))
        rates = [sympy.Symbol(f"lambda_{k + 1}") for k in range(phases)] if rates is None else rates
    _check_numbers(tables, rates, phases, is_scaled=read_expression(keys.get("N", 1)) != 1)
    if rates is None:
        D0, D1 = Matrix(tables["D0"]), Matrix(tables["D1"])
        Q, rates = D0 + D1, list(D1.diagonal())
        marked = D1 - sympy.diag(*rates)
    else:
        Q = Matrix(tables["Q"])
        marked = Q.multiply_elementwise(Matrix(tables.get("d", sympy.zeros(phases))))
    conditions = _conditions(Q, marked, rates)
    if phases > MAX_SYMBOLIC_PHASES and not all(q.is_Rational for q in Q):
        raise InputError(f"Q with symbols may have {MAX_SYMBOLIC_PHASES} phases; give numbers")
    # The Markov chain tree theorem.
    weights = [
        (-Q).minor(k, k, method="domain-ge") if phases > 1 else sympy.S.One for k in range(phases)
    ]
    reducible = "Q is reducible; keep one class of phases that all reach each other"
    conditions += open_conditions(*((weight > 0, reducible) for weight in weights))
    return Arrivals(Q, marked, rates, *_normalized(weights), conditions)


def read_service(raw: object) -> Service:
    if raw is None:
        return _by_integration(None, sympy.Function("S"))
    if isinstance(raw, Expr) and len(raw.free_symbols) == 1:
        (age,) = raw.free_symbols
        return _by_integration(None, lambda x: read_expression(raw).xreplace({age: x}))
    if callable(raw):
        raise InputError("service: a function has no formula; give a SymPy expression or a law")
    law = read_symbolic_law(raw)
    family, arguments = read_call(str(raw) if isinstance(raw, Law) else raw)
    if family in ("hyperexponential", "phase_type", "quasi_exponential"):
        return _by_integration(family, law.tail, law.moment(1), law.conditions)
    parameters = list(map(read_expression, arguments.values()))
    pieces = _pieces(family, law.tail, *parameters)
    if family != "pareto":
        return Service(family, pieces, law.moment(1), law.conditions)
    shape, scale = parameters
    finite = open_conditions((shape > 1, "service has an infinite mean; raise its shape"))
    return Service(family, pieces, shape * scale / (shape - 1), (*finite, *law.conditions), shape)


def _pieces(family: str, tail: Function, first: Expr, second: Expr = _ZERO) -> list[Piece]:
    def everywhere(excess: Function) -> list[Piece]:
        return [Piece(_ZERO, oo, tail, excess)]

    def flat_until(piece: Piece) -> list[Piece]:
        mean = sympy.factor(piece.start + piece.excess(piece.start))
        flat = Piece(_ZERO, piece.start, lambda _: sympy.S.One, lambda x: mean - x)
        return [piece] if piece.start == 0 else [flat, piece]

    match family:
        case "deterministic":
            return [Piece(_ZERO, first, lambda _: sympy.S.One, lambda x: first - x)]
        case "uniform":
            width = second - first
            return flat_until(
                Piece(
                    first,
                    second,
                    lambda x: (second - x) / width,
                    lambda x: (second - x) ** 2 / (2 * width),
                )
            )
        case "pareto":
            return flat_until(
                Piece(
                    second,
                    oo,
                    lambda x: (second / x) ** first,
                    lambda x: second * (second / x) ** (first - 1) / (first - 1),
                )
            )
        case "exponential":
            return everywhere(lambda x: tail(x) / first)
        case "weibull":
            return everywhere(
                lambda x: (
                    second
                    / first
                    * sympy.uppergamma(1 / first, (x / second) ** first, evaluate=False)
                )
            )
        case "lognormal":
            mean = sympy.exp(first + second**2 / 2)
            return everywhere(lambda x: mean * tail(x * sympy.exp(-(second**2))) - x * tail(x))
    # Gamma and Erlang.
    return everywhere(
        lambda x: (
            (first / second - x) * tail(x)
            + (second * x) ** first * sympy.exp(-second * x) / (second * sympy.gamma(first))
        )
    )


def _by_integration(
    family: str | None,
    tail: Function,
    mean: Expr | None = None,
    conditions: tuple[sympy.Basic, ...] = (),
) -> Service:
    age = sympy.Dummy("u", positive=True)

    def excess(x: Expr) -> Expr:
        terms = [term.as_independent(age, as_Add=False) for term in tail(age).as_ordered_terms()]
        rates = [-part.diff(age) / part for _, part in terms]
        if any(rate == 0 or rate.has(age) for rate in rates):
            return Integral(tail(age), (age, x, oo))
        return sum(c * part.subs(age, x) / r for (c, part), r in zip(terms, rates, strict=True))

    mean = excess(_ZERO) if mean is None else mean
    return Service(family, [Piece(_ZERO, oo, tail, excess)], mean, conditions)


def _row(name: str, raw: object) -> list[Expr]:
    try:
        entries = list(map(read_expression, read_items(raw)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if any(entry.is_real is False or entry.has(sympy.I) for entry in entries):
        raise InputError(f"{name} has an entry that is no finite real number; give one, or a name")
    return entries


def _table(name: str, raw: object) -> list[list[Expr]]:
    try:
        rows = read_items(raw)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return [_row(name, row) for row in rows]


def _unspecified_generator(phases: int) -> list[list[Expr]]:
    span = range(1, phases + 1)
    rows = [[sympy.Symbol(f"q_{k}{v}") if k != v else _ZERO for v in span] for k in span]
    for k, row in enumerate(rows):
        row[k] = -sum(row, _ZERO)
    return rows


def _check_numbers(
    tables: dict[str, list[list[Expr]]], rates: list[Expr] | None, phases: int, *, is_scaled: bool
) -> None:
    """The checks of `eval`. A key with symbols is stood in for by one that passes them."""
    span = range(phases)
    generator = tuple(tuple(Fraction(1 - phases * (k == v)) for v in span) for k in span)
    zero = ((Fraction(0),) * phases,) * phases

    def is_numeric(*names: str) -> bool:
        return all(e.is_Rational for name in names for row in tables.get(name, ()) for e in row)

    def checked(name: str, stand_in: Table, *partners: str) -> Table | None:
        if name not in tables:
            return None
        if not is_numeric(name, *partners):
            return stand_in
        return tuple(tuple(Fraction(e.p, e.q) for e in row) for row in tables[name])

    arrival_process(
        checked("Q", generator),
        checked("d", zero),
        None
        if rates is None
        else tuple(Fraction(*(r.p, r.q) if r.is_Rational else ()) for r in rates),
        Fraction(1 + is_scaled),
        checked("D0", generator, "D1"),
        checked("D1", zero, "D0"),
    )


def _conditions(Q: Matrix, marked: Matrix, rates: list[Expr]) -> tuple[sympy.Basic, ...]:
    span = range(Q.rows)
    moves = [(Q[k, v], marked[k, v]) for k in span for v in span if k != v]
    return open_conditions(
        *((sympy.Eq(sympy.expand(sum(Q.row(k))), 0), "make each row of Q sum to 0") for k in span),
        *((sympy.Eq(marked[k, k], 0), "d is not 0 on the diagonal; make it so") for k in span),
        *(
            (rate >= 0, "a rate is negative; give 0 or more")
            for rate in (*rates, *(q for q, _ in moves))
        ),
        *(
            (bound, "d has an entry outside [0, 1]; give probabilities")
            for q, w in moves
            if q != 0
            for bound in (w / q >= 0, w / q <= 1)
        ),
    )


def _normalized(weights: list[Expr]) -> tuple[list[Expr], tuple[tuple[sympy.Symbol, Expr], ...]]:
    shares = [sympy.factor(weight / sum(weights)) for weight in weights]
    if all(share.is_Rational for share in shares):
        return shares, ()
    names = [sympy.Dummy(f"R_{k + 1}") for k in range(len(shares))]
    return names, tuple(zip(names, shares, strict=True))
