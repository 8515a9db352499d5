"""Phase-type laws that match three moments: a Coxian of two phases, or two Erlangs of one order.

Both rest on one quadratic. Given y1, y2, y3, its roots are the two points of the one (signed)
two-point law with those moments; the points are the mean lengths of the phases.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from flint import arb, ctx, fmpq

from symq.deferred import sympy
from symq.errors import InputError, PrecisionError, error_context, quoted
from symq.laws.enclosures import short
from symq.laws.gamma import Gamma
from symq.laws.law import Law, PhaseForm, symbolic
from symq.laws.mixtures import GammaMixture
from symq.laws.parametrized import Moments
from symq.laws.phase_type import PhaseTypeLaw
from symq.numeric.precision import GUARD_BITS, Scalar, rational, to_fraction, working_precision
from symq.numeric.scalars import UndecidedError, all_exact, floor, sign
from symq.syntax.tree import fresh_name

MAX_EXTRA_BITS = 40_000

_IDENTIFYING_BITS = 400
_LONGEST_DENOMINATOR = 2**64
_SYMBOLS = {"p": "p", "rate1": "mu_1", "rate2": "mu_2"}
_ORDER_MEANING = "order of the fit, which takes the least one that the conditions allow"

Result = TypeVar("Result")
Root = Callable[[Any], Any]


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
        self.source = self._matched = source
        if not self.is_numeric:
            return
        with error_context(self.name):
            if not source.has_moment(3):
                raise InputError(
                    f"{quoted(source)} has an infinite third moment; use a lighter tail, "
                    "or fit moments(m1, m2, m3) with a finite m3"
                )
            if source.guarantee == "estimated":
                self._matched = _identified(source)
            _refined(self._check_possible)
            _refined(self._choose)

    def parameters(self) -> dict[str, Scalar]:
        if not self.is_numeric:
            return dict(self.formulas().parameters)
        bits = ctx.prec

        def accurate() -> dict[str, Scalar]:
            found = self._solve()
            for name, value in found.items():
                if isinstance(value, arb) and value.rel_accuracy_bits() < bits:
                    raise UndecidedError
                if isinstance(value, arb) and value.is_exact():
                    found[name] = value.fmpq()
            return found

        return _refined(accurate)

    def has_moment(self, k: int) -> bool:
        return True

    def _moment(self, k: int) -> Scalar:
        return self._matched.moment(k) if k <= 3 else super()._moment(k)  # type: ignore[safe-super]

    def _moments(self) -> list[Scalar]:
        return [self._matched.moment(k) for k in (1, 2, 3)]

    def _check_possible(self) -> None:
        m1, m2, m3 = self._moments()
        if (spread := sign(m2 - m1 * m1)) < 0:
            raise InputError(f"no law has these moments; give m2 above m1^2 = {short(m1 * m1)}")
        if spread == 0:
            raise InputError(
                "no phase-type law has variance 0; use erlang(order, order/mean) with a high order"
            )
        if sign(m1 * m3 - m2 * m2) <= 0:
            raise InputError(
                "no law of a positive time has these moments; "
                f"give m3 above m2^2/m1 = {short(m2 * m2 / m1)}"
            )

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        moments, conditions = self._symbolic_moments()
        known = self.parameters() if self.is_numeric else {}
        if known and all_exact(known.values()):
            found = {name: symbolic.to_expressions(value) for name, value in known.items()}
        else:
            found = self._symbolic_parameters(moments)
        if all(moment.is_Rational for moment in moments):
            found = {name: sympy.radsimp(value).expand() for name, value in found.items()}
        named = found | {name: define(symbol, found[name]) for name, symbol in _SYMBOLS.items()}
        law = self._symbolic_law(named, moments, found["rate1"] == found["rate2"])
        return replace(
            law,
            closed_moment=lambda k: moments[k - 1] if k in (1, 2, 3) else law.moment(k),
            conditions=(*conditions, *law.conditions),
            parameters=named,
        )

    def _symbolic_moments(self) -> tuple[list[sympy.Expr], list[sympy.Basic]]:
        """The moments, and the conditions under which a fit of them may exist."""

        if isinstance(self._matched, Moments):
            m1, m2, m3 = symbolic.to_expressions(self._matched.arguments)
            conditions = [m1 > 0, m2 > m1**2, m1 * m3 > m2**2]
        else:
            law = self._matched.formulas()
            (m1, _), (m2, _), (m3, is_finite) = map(law.finite_moment, (1, 2, 3))
            conditions = [*law.conditions, is_finite]
        if m3 == sympy.oo:
            raise InputError(f"{quoted(self.source)} has an infinite third moment; change it")
        if 0 in (sympy.expand(m2 - m1**2), sympy.expand(m1 * m3 - m2**2)):
            raise InputError("no phase-type law has these moments; give m2 > m1^2 and m1 m3 > m2^2")
        return [m1, m2, m3], conditions

    @abstractmethod
    def _symbolic_parameters(self, moments: list[sympy.Expr]) -> dict[str, sympy.Expr]: ...

    @abstractmethod
    def _symbolic_law(
        self, found: dict[str, sympy.Expr], moments: list[sympy.Expr], is_one_rate: bool
    ) -> symbolic.SymbolicLaw: ...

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
        self._exponential = sign(a) == 0
        if self._exponential:
            if sign(b) != 0:
                raise _outside(f"m3 = {short(3 * m1 * m2)}", m3)
        elif a < 0:
            if sign(2 * m1 * m3 - 3 * m2 * m2) <= 0:
                raise _outside(f"m3 above {short(3 * m2 * m2 / (2 * m1))}", m3)
        elif sign(2 * m2 - 3 * m1 * m1) < 0:
            raise InputError(
                f"two phases need variance/mean^2 of 0.5 or more, not {short(m2 / m1**2 - 1)}; "
                "use erlang_mixture, which has no such limit"
            )
        elif min(sign(discriminant), sign(b - a * m1), sign(2 * a * m1 - b)) < 0:
            highest = 6 * m1 * (m2 - m1 * m1)
            lowest = highest - 6 * a * (m1 - 2 * _sqrt(a))
            raise _outside(f"m3 from {short(lowest)} to {short(highest)}", m3)

    def _solve(self) -> dict[str, Scalar]:
        if self._exponential:
            return {"p": fmpq(0), "rate1": 1 / self.mean(), "rate2": 1 / self.mean()}
        return _coxian(self._moments(), _sqrt)

    def _symbolic_parameters(self, moments: list[sympy.Expr]) -> dict[str, sympy.Expr]:

        m1, m2, m3 = moments
        if (m2 - 2 * m1**2).cancel() != 0:
            return _coxian(moments, sympy.sqrt)
        if (m3 - 6 * m1**3).cancel() != 0:
            raise InputError("with m2 = 2 m1^2, two phases need m3 = 6 m1^3; use erlang_mixture")
        return {"p": 0 * m1, "rate1": 1 / m1, "rate2": 1 / m1}

    def _symbolic_law(
        self, found: dict[str, sympy.Expr], moments: list[sympy.Expr], is_one_rate: bool
    ) -> symbolic.SymbolicLaw:

        p, first, second = (found[name] for name in _SYMBOLS)
        if is_one_rate:
            return _gamma_mixture((1 - p, 1, first), (p, 2, first))
        weight = 1 - p * first / (first - second)
        law = _gamma_mixture((weight, 1, first), (1 - weight, 1, second))
        is_variable = sympy.cancel(2 * moments[1] / moments[0] ** 2) >= 3
        conditions = (is_variable, first > 0, second > 0, p >= 0, p <= 1, sympy.Ne(first, second))
        if not self.is_numeric and sympy.false in conditions:
            raise InputError(f"{quoted(self)} does not exist; check it, or use erlang_mixture")
        return replace(law, conditions=conditions)


class ErlangMixture(_Fit, GammaMixture):
    name = "erlang_mixture"

    def branches(self) -> list[tuple[Scalar, Law]]:
        found = self.parameters()
        first = (found["p"], Gamma(self._order, found["rate1"]))
        if self._erlang:
            return [first]
        return [first, (1 - found["p"], Gamma(self._order, found["rate2"]))]

    def _choose(self) -> None:
        variance_bound, skewness_bound = order_bounds(self._moments())
        whole = max(floor(variance_bound), floor(skewness_bound))
        self._erlang = bool(variance_bound == whole and skewness_bound == whole)
        self._order = whole if self._erlang else whole + 1

    def _solve(self) -> dict[str, Scalar]:
        if self._erlang:
            rate = self._order / self.mean()
            return {"order": self._order, "p": fmpq(1), "rate1": rate, "rate2": rate}
        return {"order": self._order} | _mixture(self._moments(), self._order, _sqrt)

    def _symbolic_parameters(self, moments: list[sympy.Expr]) -> dict[str, sympy.Expr]:
        """The order is a symbol, unless its bounds are numbers."""

        bounds = [] if self.is_numeric else list(map(sympy.factor, order_bounds(moments)))
        if self.is_numeric:
            order = sympy.Integer(int(self._order))
        elif all(bound.is_Rational for bound in bounds):
            if bounds[0] == bounds[1] and bounds[0].is_Integer:
                rate = bounds[0] / moments[0]
                return {"order": bounds[0], "p": sympy.S.One, "rate1": rate, "rate2": rate}
            order = sympy.floor(max(bounds)) + 1
        else:
            taken = {symbol.name for moment in moments for symbol in moment.free_symbols}
            order = sympy.Symbol(fresh_name("n", taken) if "n" in taken else "n")
        symbolic.require_moderate("the order", order)
        return {"order": order} | _mixture(moments, order, sympy.sqrt)

    def _symbolic_law(
        self, found: dict[str, sympy.Expr], moments: list[sympy.Expr], is_one_rate: bool
    ) -> symbolic.SymbolicLaw:

        order, p = found["order"], found["p"]
        law = _gamma_mixture((p, order, found["rate1"]), (1 - p, order, found["rate2"]))
        if not order.is_Symbol:
            return law
        bounds = (order > sympy.factor(bound) for bound in order_bounds(moments))
        conditions = (sympy.Contains(order, sympy.Integers), *bounds)
        return replace(law, conditions=conditions, meanings={order.name: _ORDER_MEANING})


def _gamma_mixture(*branches: tuple[Any, Any, Any]) -> symbolic.SymbolicLaw:
    """From the weight, shape and rate of each. The fit states the conditions."""

    law = symbolic.mix(
        [(weight, Gamma(shape, rate).formulas()) for weight, shape, rate in branches]
    )
    return replace(law, conditions=())


def _identified(source: Law | Moments) -> Law | Moments:
    """Moments that agree with simple fractions to 100 digits are taken to be those.

    Only so can a fit tell that it is on a boundary, as for the moments of an Erlang law.
    """
    with working_precision(_IDENTIFYING_BITS):
        balls = [arb(source.moment(k)) for k in (1, 2, 3)]
        nearest = (to_fraction(m) for m in (ball.mid().fmpq() for ball in balls))
        guesses = [rational(m.limit_denominator(_LONGEST_DENOMINATOR)) for m in nearest]
        pairs = zip(balls, guesses, strict=True)
        is_rational = all(abs(ball - m) < ball * arb(2) ** (32 - ctx.prec) for ball, m in pairs)
    return Moments(*guesses) if is_rational else source


def _refined(attempt: Callable[[], Result]) -> Result:
    extra = GUARD_BITS
    while extra <= MAX_EXTRA_BITS:
        with working_precision(ctx.prec + extra), suppress(UndecidedError):
            return attempt()
        extra *= 2
    raise PrecisionError(
        "the moments are too close to a boundary of the fit to tell the side; "
        "give them as moments(m1, m2, m3)"
    )


def _sqrt(value: Scalar) -> Scalar:
    if isinstance(value, fmpq) and value.p.is_square() and value.q.is_square():
        return fmpq(value.p.isqrt(), value.q.isqrt())
    return arb(value).sqrt()


def _outside(needed: str, m3: Scalar) -> InputError:
    return InputError(
        f"with these m1 and m2, two phases need {needed}, not {short(m3)}; "
        "use erlang_mixture, which has no such limit"
    )
