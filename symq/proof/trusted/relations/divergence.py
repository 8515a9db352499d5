"""Sums, integrals and expectations that diverge to infinity.

Each must have terms that are defined on its whole range, and keep one sign where it fails to
converge. Then it tends to that infinity, so it is enough to show that it does not converge.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from symq.proof.trusted.analysis import asymptotics, calculus, majorants
from symq.proof.trusted.analysis.series import Arithmetic, Series, scale_to
from symq.proof.trusted.reading import known_laws
from symq.proof.trusted.reading.meaning import Names, Reader
from symq.proof.trusted.terms import functions, outcomes
from symq.proof.trusted.terms.atoms import NONNEGATIVE, POSITIVE, Term, Unproved, distance
from symq.proof.trusted.terms.context import Body, Context
from symq.syntax.tree import Node, divergent_side, outer_args


@dataclass(frozen=True)
class Divergence:
    reader: Reader
    names: Names
    assumed: Sequence[Node]  # the assumptions that say that something is infinite

    def establish(self, statement: Node, context: Context) -> None:
        """Show `... = oo` or `... = -oo`, or raise Unproved."""
        left, right = (self._extended(side, context) for side in statement.args)
        if left != right:
            raise Unproved("the sides are {} and {}", left, right)

    def _extended(self, node: Node, context: Context) -> Term:
        """A real term, or plus or minus infinity."""
        value = context.attempt(lambda: self.reader.extended(node, self.names, context))
        if value is not None:
            return functions.real(value, context)
        if node.is_call("Sum", "Integral", "Expectation"):
            return self._sign_of(node, context) * sympy.oo
        if node.head not in ("neg", "+", "-", "*", "/"):
            return self.reader.term(node, self.names, context)  # it says what is undefined
        first, *rest = (self._extended(arg, context) for arg in node.args)
        if node.head == "neg":
            return -first
        (second,) = rest
        if node.head in ("+", "-"):
            sides = (first, second if node.head == "+" else -second)
            if len(infinite := {side for side in sides if side.is_infinite}) == 1:
                return infinite.pop()
        elif first.is_infinite != second.is_infinite and (first.is_infinite or node.head == "*"):
            infinity, factor = (first, second) if first.is_infinite else (second, first)
            return _strict_sign(factor, context) * infinity
        raise Unproved("could not give {} a value", node)

    def _sign_of(self, node: Node, context: Context) -> int:
        for rule in (self._by_growth, self._by_comparison):
            if sign := context.attempt(lambda: rule(node, context)):
                return sign
        raise Unproved("could not show that {} converges, or that it is infinite", node)

    def _range(self, node: Node, context: Context) -> tuple[Body, Term, Term]:
        low, high = (self.reader.extended(end, self.names, context) for end in outer_args(node))
        return self.reader.body(node.args[0], node.args[1].args[0].text, self.names), low, high

    def _by_growth(self, node: Node, context: Context) -> int:
        if not node.is_call("Expectation"):
            return _infinite(*self._range(node, context), context, node.text == "Sum")
        w, inside = outcomes.outcome(context)
        kernel = self.reader.kernel(node.args[0], self.names)(w, inside)
        body, low, is_discrete = known_laws.weighted(kernel, w, context)
        return _infinite(body, low, sympy.oo, context, is_discrete)

    def _by_comparison(self, node: Node, context: Context) -> int:
        """If it converged, so would something that is assumed to be infinite."""
        if node.is_call("Expectation"):
            x, inside = outcomes.outcome(context)
            term = self.reader.kernel(node.args[0], self.names)(x, inside)
        else:
            body, low, high = self._range(node, context)
            _, inside, term = _inside(body, low, high, context, node.text == "Sum")
        inside.require(functions.real(term, inside), NONNEGATIVE)
        supposing = context.child()
        with context.quietly():
            replace(self.reader, given=True).term(node, self.names, supposing)
            for assumption in self.assumed:
                side = divergent_side(assumption)
                if side and supposing.attempt(lambda: self._has_value(side, supposing)):
                    break
            else:
                return 0
        context.note("comparison with {}", assumption)
        return 1

    def _has_value(self, node: Node, context: Context) -> bool:
        return self.reader.term(node, self.names, context) is not None


def _strict_sign(term: Term, context: Context) -> int:
    sign = 1 if context.ask(term, POSITIVE) is not False else -1
    context.require(sign * term, POSITIVE)
    return sign


def _inside(
    body: Body, low: Term, high: Term, context: Context, is_sum: bool
) -> tuple[Term, Context, Term]:
    """The variable in its range, and the term there, which is real and has no poles."""
    low, high = (end if end.is_infinite else functions.real(end, context) for end in (low, high))
    if is_sum:
        if low.is_infinite or high != sympy.oo:
            raise Unproved("there is no rule for this sum to be infinite")
        low = functions.whole(low, context)
    elif (length := distance(low, high)) != sympy.oo or low == sympy.oo:
        if length.is_infinite:
            raise Unproved("the ends of the integral are not in order")
        context.require(length, POSITIVE)
    x, inside = context.between("x", low, high, integer=is_sum)
    term = functions.real(body(x, inside), inside)
    if not is_sum and not calculus.is_continuous(term, x, inside):
        raise Unproved("could not show that {} is continuous", term)
    return x, inside, term


def _infinite(body: Body, low: Term, high: Term, context: Context, is_sum: bool) -> int:
    """The sign of the infinity: at each end it converges, or diverges with that sign."""
    _inside(body, low, high, context, is_sum)
    signs = {
        _sign_at_end(body, end, side, context, is_sum)
        for end, side in ([(high, -1)] if is_sum else [(high, -1), (low, 1)])
        if is_sum or not majorants.is_integrable(body, end, side, context, integer=False)
    }
    if len(signs) != 1:
        raise Unproved("it is not infinite with one sign")
    context.note("divergence, by the comparison test")
    return signs.pop()


def _sign_at_end(body: Body, end: Term, side: int, context: Context, is_sum: bool) -> int:
    """The sign of terms that fall no faster than 1/(x log(x)), far out or in x = 1/distance."""
    x, far = asymptotics.far_out(context, is_sum)
    term = body(asymptotics.approach(x, end, side), far) / (1 if end.is_infinite else x**2)

    def sign(arithmetic: Arithmetic, series: Series) -> int:
        monomial, coefficient, _ = arithmetic.leading(series)
        scaled = arithmetic.times(monomial, scale_to(0), scale_to(1))
        if not arithmetic.trend(scaled) <= NONNEGATIVE:
            raise Unproved("could not show that the terms fall slowly")
        return _strict_sign(functions.real(coefficient, far), far)

    return asymptotics.with_estimates(
        [term], x, far, lambda each: asymptotics.from_series(each, x, far, sign)
    )
