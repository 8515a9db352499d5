"""The record of formulas that a law hands to the models, and what the families share in it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import sympy
from flint import fmpq
from sympy import Expr, Integral, Piecewise, exp, factorial, oo

from symq.errors import InputError
from symq.syntax.symbolic import read_expression

MAX_SHAPE = 1000

Function = Callable[[Expr], Expr]
Expectation = Callable[[Function, Expr], Expr]
Define = Callable[[str, Expr], Expr]

TIME = sympy.Dummy("t", positive=True)
ZERO, ONE = sympy.S.Zero, sympy.S.One

_UNSPECIFIED = {
    "B": "distribution function of the service time",
    "beta": "Laplace-Stieltjes transform of the service time",
    "beta_1": "mean service time",
    "beta_2": "second moment of the service time",
}


class Piece(NamedTuple):
    """A span on which the tail is smooth. `excess(x)` is the tail's integral from x on."""

    start: Expr
    end: Expr
    tail: Function
    excess: Function


@dataclass(frozen=True)
class SymbolicLaw:
    """Each function takes a positive argument; `at` takes any."""

    tail: Function
    # E S^k, for k < moments_below. The higher moments are infinite.
    closed_moment: Function
    # expectation(f, x) is E[f(S); S <= x], for a smooth f.
    expectation: Expectation
    conditions: tuple[sympy.Basic, ...] = ()
    moments_below: Expr = oo
    mass_at_zero: Expr = ZERO
    has_atoms: bool = False
    # Better forms than those that follow from `tail` and `expectation`.
    closed_cdf: Function | None = None
    closed_laplace: Function | None = None
    closed_arrivals: Callable[[Expr, Expr], Expr] | None = None
    closed_arrivals_up_to: Callable[[Expr, int, Expr], Expr] | None = None
    closed_pieces: Sequence[Piece] = ()
    family: str | None = None
    # Those that are single numbers, by name.
    parameters: Mapping[str, Expr] = field(default_factory=dict)
    # What the symbols and functions that the user did not name stand for.
    meanings: Mapping[str, str] = field(default_factory=dict)

    def at(self, function: str, raw: Any) -> Expr:
        """One of the functions by name. The general form may fail at 0, and does not hold below."""
        x = to_expressions(raw) if isinstance(raw, fmpq) else read_expression(raw)
        if function in ("moment", "laplace") and x.is_extended_negative:
            raise InputError("the argument is negative; give 0 or more")
        if x.is_extended_nonpositive and function in ("cdf", "tail", "laplace"):
            cdf = Piecewise((self.mass_at_zero, sympy.Eq(x, 0)), (0, True))
            return {"cdf": cdf, "tail": 1 - cdf, "laplace": ONE}[function]
        if x.is_extended_negative:
            return ZERO if function == "density" else self.moment(1) - x
        return getattr(self, function)(x)

    def cdf(self, x: Expr) -> Expr:
        return self.closed_cdf(x) if self.closed_cdf else 1 - self.tail(x)

    def density(self, x: Expr) -> Expr:
        if self.has_atoms:
            raise InputError("the law has atoms, and so no density; use cdf or tail")
        return by_piece(self.pieces, x, lambda piece: -piece.tail(TIME).diff(TIME).subs(TIME, x))

    def integrated_tail(self, x: Expr) -> Expr:
        excess = by_piece(self.pieces, x, lambda piece: piece.excess(x))
        return Piecewise((excess, self.moments_below > 1), (oo, True))

    def laplace(self, s: Expr) -> Expr:
        if self.closed_laplace:
            return self.closed_laplace(s)
        return self.expectation(lambda t: exp(-s * t), oo)

    def moment(self, k: Expr | int) -> Expr:
        """E S^k, which may be `oo`."""
        return Piecewise(self.finite_moment(k), (oo, True))

    def finite_moment(self, k: Expr | int) -> tuple[Expr, sympy.Basic]:
        """The moment, and the condition for it if it is finite for some parameters only."""
        k = read_expression(k)
        is_finite = sympy.true if self.moments_below == oo or k == 0 else self.moments_below > k
        if is_finite is sympy.false:
            return oo, sympy.true
        return (self.closed_moment(k) if k != 0 else ONE), is_finite

    def arrivals(self, rate: Expr, k: Expr | int) -> Expr:
        """The probability of k Poisson arrivals during S."""
        k = read_expression(k)
        if k == 0:
            return self.laplace(rate)
        if self.closed_arrivals:
            return self.closed_arrivals(rate, k)
        return self._poisson_mean(rate, k, oo)

    def arrivals_up_to(self, rate: Expr, k: int, x: Expr) -> Expr:
        """The probability of k Poisson arrivals during S, and S <= x."""
        return (self.closed_arrivals_up_to or self._poisson_mean)(rate, k, x)

    @property
    def pieces(self) -> Sequence[Piece]:
        """The tail from 0 on; it is 0 after the last piece."""
        return self.closed_pieces or integrated_pieces([(ZERO, oo, self.tail)])

    def _poisson_mean(self, rate: Expr, k: Expr | int, x: Expr) -> Expr:
        return self.expectation(lambda t: (rate * t) ** k * exp(-rate * t), x) / factorial(k)


def to_expressions(argument: Any) -> Any:
    """The FLINT rationals in nested tuples as SymPy's; all else stays."""
    if isinstance(argument, tuple):
        return tuple(map(to_expressions, argument))
    if isinstance(argument, fmpq):
        return sympy.Rational(int(argument.p), int(argument.q))
    return argument


def unspecified() -> SymbolicLaw:
    """Any law: cdf `B`, transform `beta`, moments `beta_1`, `beta_2`, ..."""
    cdf, laplace = sympy.Function("B"), sympy.Function("beta")

    def by_parts(f: Function, x: Expr) -> Expr:
        constant, slope = f(TIME).diff(TIME).factor().as_independent(TIME, as_Add=False)
        return f(x) * cdf(x) - constant * Integral(slope * cdf(TIME), (TIME, 0, x))

    def arrivals(rate: Expr, k: Expr) -> Expr:
        s = rate if rate.is_Symbol else sympy.Dummy("s")
        derivative = sympy.Derivative(laplace(s), (s, k))
        at_rate = derivative if s == rate else sympy.Subs(derivative, s, rate)
        return (-1) ** k * rate**k / factorial(k) * at_rate

    return SymbolicLaw(
        lambda x: 1 - cdf(x),
        lambda k: sympy.Symbol(f"beta_{k}"),
        by_parts,
        closed_laplace=laplace,
        closed_arrivals=arrivals,
        meanings=_UNSPECIFIED,
    )


def with_density(density: Function, low: Expr = ZERO, high: Expr = oo) -> Expectation:
    """The `expectation` of a law with this density from `low` to `high`."""

    def expectation(f: Function, x: Expr) -> Expr:
        end = high if x == oo else x if high == oo else sympy.Min(x, high)
        integral = Integral(f(TIME) * density(TIME), (TIME, low, end))
        return integral if low == 0 or x == oo else Piecewise((0, x < low), (integral, True))

    return expectation


def flat_until(piece: Piece) -> list[Piece]:
    """The pieces of a tail that is 1 before this one."""
    mean = sympy.factor(piece.start + piece.excess(piece.start))
    flat = Piece(ZERO, piece.start, lambda _: ONE, lambda x: mean - x)
    return [piece] if piece.start == 0 else [flat, piece]


def definite(integrand: Function, low: Expr, high: Expr) -> Expr:
    """An integral, worked out for a polynomial, and for a sum of exponentials up to infinity."""
    t = sympy.Dummy("u", positive=True)
    if (body := integrand(t)) == 0:
        return ZERO
    if high != oo and body.is_polynomial(t):
        primitive = body.as_poly(t).integrate().as_expr()
        return primitive.subs(t, high) - primitive.subs(t, low)
    terms = [term.as_independent(t, as_Add=False) for term in body.as_ordered_terms()]
    rates = [-part.diff(t) / part for _, part in terms]
    if high != oo or any(rate.has(t) or rate.is_positive is False for rate in rates):
        return Integral(body, (t, low, high))
    return sum(c * part.subs(t, low) / r for (c, part), r in zip(terms, rates, strict=True))


def by_piece(pieces: Sequence[Piece], x: Expr, value: Callable[[Piece], Expr]) -> Expr:
    """The value for the piece in which x lies, and 0 after the last."""
    return Piecewise(*((value(p), p.end == oo or x < p.end) for p in pieces), (0, True))


def integrated_pieces(spans: Sequence[tuple[Expr, Expr, Function]]) -> list[Piece]:
    """Pieces from the start, end and tail of each."""

    def piece(index: int) -> Piece:
        start, end, tail = spans[index]
        later = spans[index + 1 :]
        return Piece(
            start,
            end,
            tail,
            lambda x: definite(tail, x, end) + sum(definite(f, a, b) for a, b, f in later),
        )

    return [piece(index) for index in range(len(spans))]


def mix(branches: Sequence[tuple[Expr, SymbolicLaw]]) -> SymbolicLaw:
    """The weights add up to 1, and may be negative."""

    def mixed(function: str) -> Callable[..., Expr]:
        return lambda *args: sum(weight * getattr(law, function)(*args) for weight, law in branches)

    laws = [law for _, law in branches]
    return SymbolicLaw(
        mixed("tail"),
        mixed("closed_moment"),
        mixed("expectation"),
        conditions=tuple(condition for law in laws for condition in law.conditions),
        moments_below=sympy.Min(*(law.moments_below for law in laws)),
        mass_at_zero=sum(weight * law.mass_at_zero for weight, law in branches),
        has_atoms=any(law.has_atoms for law in laws),
        closed_cdf=mixed("cdf"),
        closed_laplace=mixed("laplace"),
        closed_arrivals=mixed("arrivals"),
        closed_arrivals_up_to=mixed("arrivals_up_to"),
        closed_pieces=_mixed_pieces(branches),
        meanings={name: text for law in laws for name, text in law.meanings.items()},
    )


def _mixed_pieces(branches: Sequence[tuple[Expr, SymbolicLaw]]) -> list[Piece]:
    """None, if symbols hide the order of the break points."""
    pieces = [(weight, piece) for weight, law in branches for piece in law.pieces]
    if not (ends := in_order([piece.end for _, piece in pieces])):
        return []
    place = {end: index for index, end in enumerate([ZERO, *ends])}

    def joined(start: Expr, end: Expr) -> Piece:
        parts = [(w, p) for w, p in pieces if place[p.start] <= place[start] < place[p.end]]
        return Piece(
            start,
            end,
            lambda x: sum(w * p.tail(x) for w, p in parts),
            lambda x: sum(w * p.excess(x) for w, p in parts),
        )

    return [joined(start, end) for start, end in pairwise([ZERO, *ends])]


def in_order(times: Sequence[Expr]) -> list[Expr] | None:
    """The distinct times other than 0, rising; None if their order is not known."""
    finite = [time for time in dict.fromkeys(times) if time not in (0, oo)]
    try:
        finite.sort()
    except TypeError:  # an undecided relation has no truth value
        return None
    return finite + [oo] * (oo in times)


def is_distribution(weights: Sequence[Expr]) -> list[sympy.Basic]:
    return [*(weight >= 0 for weight in weights), sympy.Eq(sum(weights), 1)]


def require_moderate(name: str, value: Expr) -> None:
    """A shape becomes an exponent or a factorial, which SymPy would work out."""
    if value.is_Rational and max(value, 1 / value) > MAX_SHAPE:
        raise InputError(f"in a formula {name} is from 1/{MAX_SHAPE} to {MAX_SHAPE}; use a symbol")
