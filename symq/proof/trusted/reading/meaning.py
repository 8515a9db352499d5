"""From a tree as typed to a term, proving on the way that every part of it is defined."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import sympy

from symq.proof.trusted.analysis import asymptotics, calculus, integrals, majorants, sums
from symq.proof.trusted.probability import expectations
from symq.proof.trusted.reading import moving_ends, random_terms
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import algebra, formulas, functions, outcomes
from symq.proof.trusted.terms.atoms import NONZERO, ONE, SIGNS, ZERO, Term, Unproved, Unspecified
from symq.proof.trusted.terms.context import Body, Context
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied_names,
    free_names,
    is_whole_limit,
    order_of,
    outer_args,
    side_of,
)

Names = Mapping[str, Term]
_CONSTANTS = {"pi": sympy.pi, "I": sympy.I}


@dataclass(frozen=True)
class Reader:
    """With `given`, the tree is a hypothesis. As it holds, it is taken to be defined."""

    unspecified: Mapping[str, Unspecified] = field(default_factory=dict)
    given: bool = False

    def extended(self, node: Node, names: Names, context: Context) -> Term:
        """A term, or plus or minus infinity."""
        if node.head == "name" and node.text == "oo":
            return sympy.oo
        if node.head == "neg":
            return -self.extended(node.args[0], names, context)
        if node.is_call("Limit"):
            return self._limit(node, names, context)
        return self.term(node, names, context)

    def term(self, node: Node, names: Names, context: Context) -> Term:
        if node.head == "number":
            return sympy.Rational(node.value)
        if node.head == "name":
            if (value := names.get(node.text, _CONSTANTS.get(node.text))) is None:
                raise Unproved("{} is not a number here", node.text)
            return value
        if node.head == "call" and node.text not in functions.CONSTRUCTORS:
            return self._operator(node, names, context)
        args = [self.term(arg, names, context) for arg in node.args]
        match node.head:
            case "neg":
                return -args[0]
            case "+" | "-":
                return args[0] + args[1] if node.head == "+" else args[0] - args[1]
            case "*":
                return args[0] * args[1]
            case "/":
                if self.given and not context.holds(args[1], NONZERO):
                    context.learn(args[1], NONZERO)
                return functions.divide(context, *args)
            case "^":
                return functions.power(context, *args)
        if node.head == "apply":
            return functions.applied(context, self.unspecified[node.text], *args)
        return functions.CONSTRUCTORS[node.text](context, *args)

    def indicator(self, node: Node, names: Names, context: Context) -> Term:
        if node.head == "name":
            return ONE if node.text == "True" else ZERO
        if node.head in RELATIONS:
            left, right = (self.sure().term(side, names, context) for side in node.args)
            if node.head not in ("=", "!="):
                left, right = functions.real(left, context), functions.real(right, context)
            return functions.indicator(context, left - right, SIGNS[node.head])
        if node.head == "call":
            raise Unproved("{} stands inside a condition", node)
        first, *others = (self.indicator(arg, names, context) for arg in node.args)
        if node.head == "not":
            return 1 - first
        return first * others[0] if node.head == "and" else first + others[0] - first * others[0]

    def formula(self, node: Node, names: Names, context: Context) -> formulas.Formula:
        if node.head == "name":
            return formulas.constant(node.text == "True")
        if node.head in RELATIONS:
            sides = (self.sure().term(side, names, context) for side in node.args)
            left, right = (functions.real(side, context) for side in sides)
            return solver.comparison(left - right, SIGNS[node.head], context)
        if node.head == "~" or (node.head == "call" and node.text != "Implies"):
            raise Unproved("{} stands inside a condition", node)
        first, *others = (self.formula(arg, names, context) for arg in node.args)
        if node.head == "not":
            return ~first
        if node.is_call("Implies"):
            return first >> others[0]
        return {"and": first & others[0], "or": first | others[0]}[node.head]

    def sure(self) -> Reader:
        """A reader that proves all it reads to be defined, even in a hypothesis.

        It is for parts such as a branch of Piecewise, which may be undefined where it is not taken.
        """
        return replace(self, given=False)

    def body(self, node: Node, variable: str, names: Names) -> Body:
        return lambda value, inner: self.term(node, {**names, variable: value}, inner)

    def _operator(self, node: Node, names: Names, context: Context) -> Term:
        inner = node.args[0]
        match node.text:
            case "Sum" | "Product" | "Integral":
                name = node.args[1].args[0].text
                low, high = (self.extended(end, names, context) for end in outer_args(node))
                if node.text == "Integral":
                    body = self.sure().body(inner, name, names)
                    integrate = partial(integrals.integral, body, low, name=name)
                    used = {x: names[x] for x in sorted(free_names(inner) - {name}) if x in names}
                    is_fixed = all(map([*context.lineage()][-1].in_scope, used.values()))
                    if is_fixed and low == 0 and high.free_symbols and inner.has_call("Integral"):
                        rule = partial(moving_ends.integral, (inner, name, *used.items()))
                        if value := context.attempt(lambda: rule(integrate, high, context)):
                            return value
                    return integrate(high, context, converges=self.given)
                body = self.body(inner, name, names)
                if name in random_terms.indices_in(inner):
                    return self._total(node, body, low, high, names, context)
                if node.text == "Product":
                    return sums.product(body, low, high, context, name=name)
                return sums.summation(body, low, high, context, name=name, converges=self.given)
            case "Derivative":
                name, place = node.args[1].text, self.term(node.args[1], names, context)
                body = self.sure().body(inner, name, names)
                return calculus.derivative_at(body, place, order_of(node), context, name)
            case "Subs":
                place = self.term(node.args[2], names, context)
                return self.term(inner, {**names, node.args[1].text: place}, context)
            case "Limit":
                if (value := self._limit(node, names, context)).is_infinite:
                    raise Unproved("an infinite limit stands inside an expression")
                return value
            case "Indicator":
                return self.indicator(inner, names, context)
            case "Piecewise":
                return self._piecewise(node, names, context)
            case "Expectation":
                return self._expectation(inner, names, context)
            case "Draw":
                first, index = (self.term(arg, names, context) for arg in node.args)
                return random_terms.draw(first, index, context)
            case "Given":
                given = [self.term(each, names, context) for each in node.args[1:]]
                body = self.kernel(inner, names)
                return random_terms.conditional(body, given, context, exists=self.given)
        raise Unproved("there is no rule for {}", node.text)

    def _total(
        self, node: Node, body: Body, low: Term, high: Term, names: Names, context: Context
    ) -> Term:
        if low.is_Integer and high.is_Integer and high - low < random_terms.MAX_WRITTEN_TERMS:
            terms = (body(sympy.Integer(k), context) for k in range(low, high + 1))
            return (sympy.Add if node.text == "Sum" else sympy.Mul)(*terms)
        kernel = partial(self.kernel, names=names)
        return random_terms.total(node, low, high, names, kernel, context)

    def place_of(self, limit: Node, names: Names, context: Context) -> Term:
        """Where the variable of a limit or of an asymptotic statement goes."""
        place = self.extended(limit.args[2], names, context)
        if is_whole_limit(limit) and not place.is_infinite:
            raise Unproved("an integer has no limit at a finite point")
        return place if place.is_infinite else functions.real(place, context)

    def _limit(self, node: Node, names: Names, context: Context) -> Term:
        inner, variable = node.args[0], node.args[1].text
        place, integer = self.place_of(node, names, context), is_whole_limit(node)
        body = self.sure().body(inner, variable, names)
        try:
            value = asymptotics.limit_at(body, place, side_of(node), context, integer=integer)
        except Unproved:
            if place != sympy.oo or not (inner.has_call("Integral") and applied_names(inner)):
                raise
            value = majorants.limit_at_infinity(body, context, integer=integer)
        context.note("limit by asymptotic expansion")
        return value

    def _piecewise(self, node: Node, names: Names, context: Context) -> Term:
        total, remaining = ZERO, ONE
        for value, condition in (piece.args for piece in node.args):
            holds = self.indicator(condition, names, context)
            if (chosen := algebra.simplify(remaining * holds, context)) != 0:
                total += chosen * self.sure().term(value, names, context)
            if (remaining := algebra.simplify(remaining - chosen, context)) == 0:
                return total
        raise Unproved("could not show that some branch of Piecewise applies")

    def _expectation(self, inner: Node, names: Names, context: Context) -> Term:
        if alike := random_terms.with_first_terms(inner, {x.name for x in context.state.randoms}):
            random_terms.checked_index(self.term(alike[1], names, context), context)
            inner = alike[0]
        value = expectations.expectation(self.kernel(inner, names), context, converges=self.given)
        for square in random_terms.conditional_squares(inner):
            own, mean = (self.kernel(x, names) for x in (square.args[0].args[0], square.args[0]))
            context.probe(lambda: expectations.keep_conditional_variance(own, mean, context))
        if inner.head == "^" and inner.args[1].value == 2:
            expectations.keep_variance(value, self.kernel(inner.args[0], names), context)
        return value

    def kernel(self, node: Node, names: Names) -> Body:
        """The node as a function of the outcome. A nested expectation has its own outcome."""
        return lambda w, inside: self.sure().term(
            node, {**names, **outcomes.values_at(w, inside)}, inside
        )
