"""Improper Riemann integrals: Gauss quadrature with bounds, and expansions at singular points."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from flint import acb, arb, ctx, fmpq, fmpq_poly

from symq.clock import OutOfTime
from symq.proof.trusted.pointwise.asymptotics import Approach
from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.numbers import (
    ONE,
    ZERO,
    Diverges,
    Number,
    Undecided,
    Undefined,
    disc,
    extended_sum,
    finite,
    is_real,
    is_zero,
    sign_of,
)
from symq.proof.trusted.pointwise.poles import find_pole
from symq.proof.trusted.pointwise.tails import to_the_end, tolerance
from symq.proof.trusted.pointwise.trees import critical_parts, is_kinked
from symq.syntax.tree import Node, free_names

BOXES = 8  # of a crude enclosure
FIRST_CUT = 4
POLE_RANGE = 16  # the part of an infinite range that is searched for poles


def integral(node: Node, at: Evaluator, may_be_infinite: bool = False) -> Number | float:
    variable, *ends = node.args[1].args
    low, high = map(at.extended, ends)
    if isinstance(low, float) and isinstance(high, float) and low == high:
        raise Undecided("both bounds are the same infinity")
    bounded = not isinstance(low, float) and not isinstance(high, float)
    if bounded and (is_zero(high - low) or (ends[0] == ends[1] and not at.analytic)):
        return ZERO
    values = [at.names[key] for key in free_names(node)]
    wide = any(isinstance(v, acb) and v.rel_one_accuracy_bits() < ctx.prec / 3 for v in values)
    body, inner = at.folded(node.args[0], variable.text)
    crude = wide or at.analytic
    integrand = _Integrand(body, variable.text, inner, is_kinked(body), crude, may_be_infinite)
    polynomial = integrand.polynomial(body)
    if polynomial is not None and isinstance(low, fmpq) and isinstance(high, fmpq):
        return polynomial.integral()(high) - polynomial.integral()(low)
    if bounded and integrand.crude:
        with suppress(Undecided):
            return integrand.between(low, high)
    if _precedes(low, high):
        return integrand.over(low, high)
    if _precedes(high, low):
        return -integrand.over(high, low)
    raise Undecided("the bounds of an integral are not seen to be in order")


def _precedes(a: Number | float, b: Number | float) -> bool:
    if isinstance(a, float) or isinstance(b, float):
        return (isinstance(a, float) and a < 0) or (isinstance(b, float) and b > 0)
    return sign_of(b - a) == 1


@dataclass
class _Integrand:
    body: Node
    variable: str
    at: Evaluator
    kinked: bool
    crude: bool  # the parameters are too wide for quadrature to gain anything
    may_be_infinite: bool

    def over(self, low: Number | float, high: Number | float) -> Number | float:
        ends = [end for end in (low, high) if not isinstance(end, float)]
        if not self.at.analytic and not all(map(is_real, ends)):
            raise Undecided("a bound of an integral may not be real")
        inside = [x for x in self._suspects() if _precedes(low, x) and _precedes(x, high)]
        cuts = [low, *(x for x in inside if not self._is_regular(x, ONE)), high]
        total: Number | float = ZERO
        doubt = None
        for a, b in pairwise(cuts):
            middle = _middle(a, b)
            for end, side in ((a, -1), (b, 1)):
                try:
                    total = extended_sum(total, self._outwards(middle, end, side))
                except Undecided as reason:  # another piece may still diverge
                    doubt = reason
        if doubt:
            self._reject_poles(low, high)
            raise doubt
        return total

    def _reject_poles(self, low: Number | float, high: Number | float) -> None:
        middle = _middle(low, high)
        a = middle - POLE_RANGE if isinstance(low, float) else low
        b = middle + POLE_RANGE if isinstance(high, float) else high
        if not self.crude:
            pole = find_pole(self.body, self.variable, acb(a).real, acb(b).real, self.at.rough())
            if pole is not None:
                raise Diverges(f"the integral diverges near {self.variable} = {float(pole):.6g}")

    def between(self, a: Number, b: Number, size: arb | None = None) -> Number:
        """A proper integral; errors that are small beside `size` do not matter."""
        if self.crude:
            boxes = (
                a + (b - a) * arb(fmpq(j, BOXES)).union(fmpq(j + 1, BOXES)) for j in range(BOXES)
            )
            try:
                return sum(map(self._value, boxes), acb(0)) * (b - a) / BOXES
            except Undefined as reason:
                raise Undecided(str(reason)) from None
        samples = [self._ball(acb(a + (b - a) * fmpq(j, 7)), False) for j in (1, 3, 6)]
        sizes = [(x * (b - a)).abs_lower() for x in samples if x.is_finite()]
        size = max([size or arb(0), *sizes])
        dear = self.kinked and any(part.is_call("Integral") for part in self.body.walk())
        result = acb.integral(
            self._ball,
            acb(a),
            acb(b),
            rel_tol=tolerance(),
            abs_tol=size * tolerance() if size > 0 else tolerance() ** 4,
            eval_limit=(4 if dear else 150) * ctx.prec,
            use_heap=True,
        )
        self.at.check_time()
        return finite(result)

    def _value(self, x: Number) -> Number:
        return self.at.rough().bind(self.variable, acb(x)).value(self.body)

    def _ball(self, x: acb, analytic: bool) -> acb:
        try:
            self.at.check_time()
            if analytic:
                return acb(self.at.holomorphic(self.body, self.variable, x, self.kinked))
            return acb(self._value(x))
        except (Undecided, Undefined):
            return acb("nan")
        except OutOfTime:  # ends the quadrature, whose caller then sees the time too
            return acb(0)

    def _is_regular(self, x: Number, length: Number) -> bool:
        return bool(self._ball(x + disc(acb(length).abs_upper() / 2**24, False), True).is_finite())

    def _outwards(self, middle: Number, end: Number | float, side: int) -> Number | float:
        """The integral over the stretch between `middle` and `end`, which lies on this `side`."""
        if isinstance(end, float):
            first = FIRST_CUT + 2 * int(acb(middle).abs_upper().ceil().unique_fmpz() or 0)
            if not acb(middle).abs_upper() < first:
                raise Undecided("a bound of an integral is too large")
            return self._improper(middle, Approach(self.variable, step=fmpq(side)), first, side)
        if not self._is_regular(end, end - middle):
            with suppress(Undecided):
                path = Approach(self.variable, end, middle - end, -1)
                if is_real(path.step):
                    return self._improper(middle, path, FIRST_CUT, side)
        return side * self.between(middle, end)

    def _improper(self, middle: Number, path: Approach, first: int, side: int) -> Number | float:
        head, done = acb(0), middle

        def up_to(cut: int) -> Number:
            nonlocal head, done
            head += side * self.between(done, path.place(cut), head.abs_lower())
            done = path.place(cut)
            return head

        return to_the_end(self.body, path, self.at, first, up_to, self.may_be_infinite)

    def _suspects(self) -> list[fmpq]:
        """Rational points that may be singular. One that is missed costs accuracy, no more."""
        polynomials = [p for part in critical_parts(self.body) for p in self._polynomials(part)]
        roots = {root for p in polynomials if p.degree() > 0 for root, _ in p.roots()}
        return sorted(roots | {ZERO, ONE}) if polynomials else []

    def _polynomials(self, node: Node) -> Iterator[fmpq_poly]:
        if (polynomial := self.polynomial(node)) is not None:
            yield polynomial
        if polynomial is None or node.head in ("*", "^"):
            for arg in node.args:
                yield from self._polynomials(arg)

    def polynomial(self, node: Node) -> fmpq_poly | None:
        if node.head == "name":
            if node.text == self.variable:
                return fmpq_poly([0, 1])
            value = self.at.names.get(node.text)
            return fmpq_poly([value]) if isinstance(value, fmpq) else None
        if node.head == "number":
            return fmpq_poly([self.at.value(node)])
        args = [p for p in map(self.polynomial, node.args) if p is not None]
        match node.head, args if len(args) == len(node.args) else []:
            case "neg", [p]:
                return -p
            case "+" | "-", [p, q]:
                return p + q if node.head == "+" else p - q
            case "*", [p, q]:
                return p * q
            case "/", [p, q] if q.degree() == 0:
                return p / q[0]
            case "^", [p, q] if q.degree() == 0 and q[0] in range(9) and p.degree() < 9:
                return p ** int(q[0])
        return None


def _middle(a: Number | float, b: Number | float) -> Number:
    if isinstance(a, float):
        return ZERO if isinstance(b, float) else b - 1
    return a + 1 if isinstance(b, float) else (a + b) / 2
