"""The keys of MAP/G/∞ as SymPy expressions, for formulas."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import sympy
from sympy import Expr, Integral, Matrix, oo

from symq.errors import InputError, error_context
from symq.laws.reading import read_law_or_tail
from symq.laws.symbolic import TIME, Piece, integrated_pieces
from symq.models.closed_form import open_conditions
from symq.models.declaration import Keys
from symq.models.infinite_server.system import Matrix as Table
from symq.models.infinite_server.system import arrival_process, check_shape
from symq.syntax.numbers import read_items
from symq.syntax.symbolic import read_expression

MAX_SYMBOLIC_PHASES = 4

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


def read_service(raw: object, *, is_stationary: bool) -> Service:
    if raw is None:
        pieces = integrated_pieces([(_ZERO, oo, sympy.Function("S"))])
        return Service(None, pieces, pieces[0].excess(_ZERO))
    if callable(raw) and not isinstance(raw, sympy.Basic):
        raise InputError("service: a function has no formula; give a SymPy expression or a law")
    law = read_law_or_tail(raw, symbols=True).formulas()
    mean, is_finite = law.finite_moment(1)
    if mean == oo and not is_stationary and not law.pieces[-1].excess(TIME).has(Integral):
        # Up to a horizon only differences of `excess` matter, and those are finite.
        mean = law.pieces[0].excess(_ZERO)
    message = "service has an infinite mean; use eval with a finite t"
    finite = open_conditions((sympy.S(mean != oo), message), (is_finite, message))
    return Service(
        law.family, list(law.pieces), mean, (*finite, *law.conditions), law.moments_below
    )


def _row(name: str, raw: object) -> list[Expr]:
    with error_context(name):
        entries = list(map(read_expression, read_items(raw)))
    if any(entry.is_real is False or entry.has(sympy.I) for entry in entries):
        raise InputError(f"{name} has an entry that is no finite real number; give one, or a name")
    return entries


def _table(name: str, raw: object) -> list[list[Expr]]:
    with error_context(name):
        rows = read_items(raw)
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
