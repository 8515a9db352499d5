"""Rewrite sums and derivatives of a model's means as plain means, for which it has values.

What a rule takes out of a statement stays in it as a multiple of 0, so it must still be defined.
Without `is_strict`, the result is only the same where both are defined.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from symq.proof.claims.claim import conjuncts, within
from symq.proof.claims.model import Model
from symq.proof.trusted.instances.instances import Rejected
from symq.proof.trusted.instances.tables import constant, terms_of
from symq.proof.trusted.pointwise.differentiation import derivative_tree
from symq.proof.trusted.pointwise.numbers import Undecided
from symq.syntax.tree import Node, call, chained, free_names, is_whole, name, number, substitute

MAX_TERMS = 60


@dataclass(frozen=True)
class Means:
    model: Model
    integers: Collection[str]
    is_strict: bool = True

    def rewritten(self, node: Node) -> Node:
        if not self.model.is_in(node):
            return node
        if terms := terms_of(node, MAX_TERMS):
            return self.rewritten(terms)
        node = node.with_args(*map(self.rewritten, node.args))
        if node.is_call("Sum") and (node.args[1].args[2] == name("oo") or not self.is_strict):
            return self._series(node.args[0], number(1), node.args[1])
        if node.is_call("Subs"):
            with suppress(Rejected, Undecided):
                body, variable, place = node.args
                values = {variable.text: number(constant(place)) if self.is_strict else place}
                return substitute(self._differentiated(body), values)
        return node

    def _series(self, term: Node, weight: Node, span: Node) -> Node:
        """The sum of weight*term. That of f(k)*P[n = k] is E[f(n)], where n is in the range."""
        index = span.args[0].text

        def moves(node: Node) -> bool:
            return any(index in free_names(each) for each in node.calls("Expectation"))

        if moves(term) and term.head in ("+", "-", "neg"):
            return term.with_args(*(self._series(each, weight, span) for each in term.args))
        if moves(term) and term.head in ("*", "/"):
            is_reversed = term.head == "*" and moves(term.args[1])
            inner, factor = term.args[::-1] if is_reversed else term.args
            if index not in free_names(factor):
                return term.with_args(self._series(inner, weight, span), factor)
            if not self.model.is_in(factor):
                return self._series(inner, term.with_args(weight, factor), span)
        if moves(term) and term.is_call("Piecewise") and not self.is_strict:
            parts = []
            for branch, condition in (piece.args for piece in term.args):
                taken = Node("*", (weight, call("Indicator", condition)))
                parts.append(self._series(branch, taken, span))
                weight = Node("-", (weight, taken))
            return chained("+", parts)
        if term.is_call("Expectation") and (value := self._only_index(term.args[0], index)):
            kernel = substitute(Node("*", (weight, term.args[0])), {index: value})
            for bound in within(value, span.args[1:]):
                kernel = Node("*", (kernel, call("Indicator", bound)))
            mean = call("Expectation", kernel)
            domain = call("Sum", Node("*", (number(0), weight)), span)
            return Node("+", (mean, domain)) if self.is_strict else mean
        return call("Sum", Node("*", (weight, term)), span)

    def _only_index(self, kernel: Node, index: str) -> Node | None:
        """The only whole value of the index at which a probability's event can hold."""
        if kernel.head == "*" and not self.is_strict:
            return next(filter(None, (self._only_index(x, index) for x in kernel.args)), None)
        if not kernel.is_call("Indicator"):
            return None
        for equation in (each for each in conjuncts(kernel.args[0]) if each.head == "="):
            for side, value in (equation.args, equation.args[::-1]):
                while side.head in ("+", "-"):
                    is_second = side.head == "+" and index in free_names(side.args[1])
                    inverse = "-" if side.head == "+" else "+"
                    side, other = side.args[::-1] if is_second else side.args
                    value = Node(inverse, (value, other))
                whole = {*self.integers, *self.model.variables} - {index}
                if side == name(index) and is_whole(value, whole):
                    return value
        return None

    def _differentiated(self, node: Node) -> Node:
        """With the derivatives of generating functions taken under the expectation."""
        node = node.with_args(*map(self._differentiated, node.args))
        if node.is_call("Derivative") and self._is_power_series(node.args[0], node.args[1].text):
            return Node("+", (derivative_tree(node), Node("*", (number(0), node.args[0]))))
        return node

    def _is_power_series(self, node: Node, z: str, is_kernel: bool = False) -> bool:
        """Whether it is a rational function of z and of power series in z, by its form."""
        if z not in free_names(node) or node.head == "name":
            return True
        is_smooth = node.head == "^" or node.is_call("exp", "log", "sqrt")
        if is_smooth and not (self.is_strict or is_kernel):
            return all(self._is_power_series(arg, z) for arg in node.args)
        if node.head == "^" and not is_whole(node.args[1], self.model.variables):
            return False
        if node.head == "/" and is_kernel and z in free_names(node.args[1]):
            return False
        if node.is_call("Piecewise") and not self.is_strict:  # as a derivative or a range leaves
            pairs = (piece.args for piece in node.args)
            return all(
                z not in free_names(condition) and self._is_power_series(branch, z, is_kernel)
                for branch, condition in pairs
            )
        is_mean = node.is_call("Expectation")
        return (is_mean or node.head in ("+", "-", "*", "/", "^", "neg")) and all(
            self._is_power_series(arg, z, is_kernel or is_mean) for arg in node.args
        )
