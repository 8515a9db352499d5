"""Phase-type laws that match three moments: a Coxian of two phases, or two Erlangs of one order.

Both rest on one quadratic. Given y1, y2, y3, its roots are the two points of the one (signed)
two-point law with those moments; the points are the mean lengths of the phases.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

import mpmath
from flint import arb, ctx, fmpq

from symq.errors import InputError, PrecisionError, quoted
from symq.laws.gamma import GammaComponent, GammaMixture
from symq.laws.law import Law, Moments, PhaseForm
from symq.laws.phase_type import PhaseTypeLaw
from symq.numeric.precision import GUARD_BITS, Scalar, to_mpf, working_precision

if TYPE_CHECKING:
    import sympy

__all__ = ["coxian2", "coxian2_formulas", "erlang_mixture", "erlang_mixture_formulas"]

MAX_EXTRA_BITS = 40_000

Result = TypeVar("Result")
Root = Callable[[Any], Any]


def coxian2(source: Law | Moments) -> Law:
    """A phase at `rate1`, then with probability `p` one at `rate2`, with the source's moments.

    Where both orders of the rates are valid, rate1 <= rate2. The moments of an exponential law
    give that law, with p = 0.
    """
    return Coxian2(source)


def erlang_mixture(source: Law | Moments) -> Law:
    """Erlang(`order`, `rate1`) with probability `p`, else Erlang(`order`, `rate2`).

    The order is the least one above both bounds, and rate1 < rate2. The moments of an Erlang
    law give that law, with p = 1 and equal rates.
    """
    return ErlangMixture(source)


def coxian2_formulas(m1: object, m2: object, m3: object) -> dict[str, sympy.Expr]:
    """`p`, `rate1` and `rate2` of `coxian2` in moments that may be symbols, for m2 != 2 m1^2."""
    import sympy

    return _coxian(_expressions(m1, m2, m3), sympy.sqrt)


def erlang_mixture_formulas(
    m1: object, m2: object, m3: object, order: object
) -> dict[str, sympy.Expr]:
    """`p`, `rate1` and `rate2` of `erlang_mixture` in moments and an order that may be symbols.

    They hold for an order above both `variance_bound` and `skewness_bound`.
    """
    import sympy

    *moments, n = _expressions(m1, m2, m3, order)
    bounds = zip(("variance_bound", "skewness_bound"), order_bounds(moments), strict=True)
    return _mixture(moments, n, sympy.sqrt) | dict(bounds)


# These four serve SymPy expressions, rationals and balls alike.


def _quadratic(moments: Sequence[Any], order: Any) -> tuple[Any, Any, Any]:
    """a, b and the discriminant of a x^2 - b x + c, whose roots are the phases' mean lengths."""
    y1, y2, y3 = (
        moment / math.prod(order + j for j in range(k)) for k, moment in enumerate(moments, 1)
    )
    a, b, c = y1 * y1 - y2, y1 * y2 - y3, y2 * y2 - y1 * y3
    return a, b, b * b - 4 * a * c


def _coxian(moments: Sequence[Any], sqrt: Root) -> dict[str, Any]:
    a, b, discriminant = _quadratic(moments, 1)
    rate1, rate2 = 2 * a / (b + sqrt(discriminant)), 2 * a / (b - sqrt(discriminant))
    return {"p": 1 - (b / a - moments[0]) * rate2, "rate1": rate1, "rate2": rate2}


def _mixture(moments: Sequence[Any], order: Any, sqrt: Root) -> dict[str, Any]:
    a, b, discriminant = _quadratic(moments, order)
    root = sqrt(discriminant)
    p = (1 + (b - 2 * a * moments[0] / order) / root) / 2
    return {"p": p, "rate1": 2 * a / (b - root), "rate2": 2 * a / (b + root)}


def order_bounds(moments: Sequence[Any]) -> tuple[Any, Any]:
    m1, m2, m3 = moments
    return m1 * m1 / (m2 - m1 * m1), (2 * m2 * m2 - m1 * m3) / (m1 * m3 - m2 * m2)


class _Fit(Law):
    argument_names = ("source",)

    def __init__(self, source: Law | Moments) -> None:
        self.source = source
        try:
            if not source.has_moment(3):
                raise InputError(
                    f"{quoted(source)} has an infinite third moment; raise its shape above 3, "
                    "or fit moments(m1, m2, m3) with a finite m3"
                )
            _refined(self._check_possible)
            _refined(self._choose)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def parameters(self) -> dict[str, Scalar]:
        bits = ctx.prec

        def accurate() -> dict[str, Scalar]:
            found = self._solve()
            for name, value in found.items():
                if isinstance(value, arb) and value.rel_accuracy_bits() < bits:
                    raise _UndecidedError
                if isinstance(value, arb) and value.is_exact():
                    found[name] = value.fmpq()
            return found

        return _refined(accurate)

    def moment(self, k: int) -> Scalar:
        return self.source.moment(k) if k <= 3 else super().moment(k)

    def _moments(self) -> list[Scalar]:
        return [self.source.moment(k) for k in (1, 2, 3)]

    def _check_possible(self) -> None:
        m1, m2, m3 = self._moments()
        if (spread := _sign(m2 - m1 * m1)) < 0:
            raise InputError(f"no law has these moments; give m2 above m1^2 = {_short(m1 * m1)}")
        if spread == 0:
            raise InputError(
                "no phase-type law has variance 0; use erlang(order, order/mean) with a high order"
            )
        if _sign(m1 * m3 - m2 * m2) <= 0:
            raise InputError(
                "no law of a positive time has these moments; "
                f"give m3 above m2^2/m1 = {_short(m2 * m2 / m1)}"
            )

    @abstractmethod
    def _choose(self) -> None:
        """Decide which case of the fit holds, or raise InputError if none does."""

    @abstractmethod
    def _solve(self) -> dict[str, Scalar]: ...


class Coxian2(_Fit, PhaseTypeLaw):
    name = "coxian2"

    def phase_type(self) -> PhaseForm:
        found = self.parameters()
        p, first, second = found["p"], found["rate1"], found["rate2"]
        if p == 0:
            return PhaseForm([fmpq(1)], [[-first]])
        return PhaseForm([fmpq(1), fmpq(0)], [[-first, p * first], [fmpq(0), -second]])

    def _choose(self) -> None:
        m1, m2, m3 = moments = self._moments()
        a, b, discriminant = _quadratic(moments, 1)
        self._exponential = _sign(a) == 0
        if self._exponential:
            if _sign(b) != 0:
                raise _outside(f"m3 = {_short(3 * m1 * m2)}", m3)
        elif a < 0:
            if _sign(2 * m1 * m3 - 3 * m2 * m2) <= 0:
                raise _outside(f"m3 above {_short(3 * m2 * m2 / (2 * m1))}", m3)
        elif _sign(2 * m2 - 3 * m1 * m1) < 0:
            raise InputError(
                f"two phases need variance/mean^2 of 0.5 or more, not {_short(m2 / m1**2 - 1)}; "
                "use erlang_mixture, which has no such limit"
            )
        elif min(_sign(discriminant), _sign(b - a * m1), _sign(2 * a * m1 - b)) < 0:
            highest = 6 * m1 * (m2 - m1 * m1)
            lowest = highest - 6 * a * (m1 - 2 * _sqrt(a))
            raise _outside(f"m3 from {_short(lowest)} to {_short(highest)}", m3)

    def _solve(self) -> dict[str, Scalar]:
        if self._exponential:
            return {"p": fmpq(0), "rate1": 1 / self.mean(), "rate2": 1 / self.mean()}
        return _coxian(self._moments(), _sqrt)


class ErlangMixture(_Fit, GammaMixture):
    name = "erlang_mixture"

    def components(self) -> list[GammaComponent]:
        found = self.parameters()
        first = GammaComponent(found["p"], self._order, found["rate1"])
        if self._erlang:
            return [first]
        return [first, GammaComponent(1 - first.weight, self._order, found["rate2"])]

    def _choose(self) -> None:
        variance_bound, skewness_bound = order_bounds(self._moments())
        whole = max(_floor(variance_bound), _floor(skewness_bound))
        self._erlang = bool(variance_bound == whole and skewness_bound == whole)
        self._order = fmpq(whole if self._erlang else whole + 1)

    def _solve(self) -> dict[str, Scalar]:
        if self._erlang:
            rate = self._order / self.mean()
            return {"order": self._order, "p": fmpq(1), "rate1": rate, "rate2": rate}
        return {"order": self._order} | _mixture(self._moments(), self._order, _sqrt)


class _UndecidedError(Exception):
    """A ball is too wide for what is asked of it."""


def _refined(attempt: Callable[[], Result]) -> Result:
    extra = GUARD_BITS
    while extra <= MAX_EXTRA_BITS:
        with working_precision(ctx.prec + extra), suppress(_UndecidedError):
            return attempt()
        extra *= 2
    raise PrecisionError(
        "the moments are too close to a boundary of the fit to tell the side; "
        "give them as moments(m1, m2, m3)"
    )


def _sign(value: Scalar) -> int:
    if value > 0 or value < 0 or value == 0:
        return int(value > 0) - int(value < 0)
    raise _UndecidedError


def _floor(value: Scalar) -> int:
    whole = value.floor().unique_fmpz() if isinstance(value, arb) else value.floor()
    if whole is None:
        raise _UndecidedError
    return int(whole)


def _sqrt(value: Scalar) -> Scalar:
    if isinstance(value, fmpq) and value.p.is_square() and value.q.is_square():
        return fmpq(value.p.isqrt(), value.q.isqrt())
    return arb(value).sqrt()


def _outside(needed: str, m3: Scalar) -> InputError:
    return InputError(
        f"with these m1 and m2, two phases need {needed}, not {_short(m3)}; "
        "use erlang_mixture, which has no such limit"
    )


def _short(value: Scalar) -> str:
    return str(mpmath.nstr(to_mpf(value), 10)).removesuffix(".0")


def _expressions(*values: object) -> list[sympy.Expr]:
    from symq.syntax.symbolic import read_expression

    return [read_expression(value) for value in values]
