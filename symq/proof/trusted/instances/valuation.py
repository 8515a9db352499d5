"""Decide a statement on a model's means at one point, from their certified values."""

from contextlib import suppress
from functools import lru_cache
from math import factorial

from flint import arb

from symq import clock
from symq.errors import InputError, NoMethodError
from symq.numeric.precision import rational, working_precision
from symq.proof import schedule
from symq.proof.claims.judgement import Point
from symq.proof.claims.model import Model
from symq.proof.trusted.instances.instances import Rejected, as_condition
from symq.proof.trusted.instances.means import Means
from symq.proof.trusted.instances.tables import constant
from symq.proof.trusted.pointwise import Finding, decide_at
from symq.proof.trusted.pointwise.differentiation import derivative_tree
from symq.syntax.sentences import plain_statement
from symq.syntax.tree import Node, call, chained, free_names, moved_name, name, number, substitute

_BITS = 256
_MAX_ORDER = 2  # of the Taylor polynomials in a limit
_label = lru_cache(4096)(plain_statement)


class Valuation:
    """Its methods raise a SymqError if the model has no law here, or its values cost too much."""

    def __init__(self, model: Model, point: Point, deadline: float, is_strict: bool = True) -> None:
        self.model, self.point, self.deadline = model, point, deadline
        self.zeros: list[bool] = []  # for each mean that the model gave, whether it is exactly 0
        self._means = Means(model, (), is_strict)
        self._values: dict[str, Node | arb] = dict(point)

    def finding(self, statement: Node) -> Finding:
        found, end = Finding("unknown"), self.deadline + schedule.RECHECK
        try:
            means = self._means.rewritten(self._placed(statement))
            for order in range(1 + _MAX_ORDER * any(map(self.model.is_in, means.calls("Limit")))):
                if found.status == "unknown" and (x := as_condition(self._valued(means, order))):
                    found = decide_at(x, self._values, deadline=end, digits=12)
        except InputError as error:  # as opposed to a lack of time or precision
            return Finding("unknown", reason=str(error))
        return found

    def mean(self, kernel: Node) -> Node | arb:
        values = {x: self.point[x] for x in sorted(self.model.parameters() & self.point.keys())}
        low, high = self.model.bounds(_folded(kernel), values, self.deadline - clock.now())
        self.zeros.append(low == high == 0)
        with working_precision(_BITS):
            return number(low) if low == high else arb(rational(low)).union(arb(rational(high)))

    def _placed(self, node: Node) -> Node:
        if not node.args:
            return node
        if moved_name(node) or node.is_call("Expectation"):
            return substitute(node, self.point)
        return node.with_args(*map(self._placed, node.args))

    def _valued(self, node: Node, order: int, limit: Node | None = None) -> Node:
        """With a name for each mean. `limit` is the innermost one around the node."""
        if not node.args:
            return node
        if not node.is_call("Expectation"):
            limit = node if node.is_call("Limit") else None if moved_name(node) else limit
            return node.with_args(*(self._valued(arg, order, limit) for arg in node.args))
        others = free_names(node).difference(self.model.variables)
        if limit and others == {limit.args[1].text} and _is_monomial(node.args[0], min(others)):
            with suppress(Rejected):
                return self._near(node, limit.args[1], number(constant(limit.args[2])), order)
        if others or node.applications():
            raise NoMethodError(f"the model gives no value to {node} where it stands")
        if (key := _label(node)) not in self._values:
            self._values[key] = self.mean(node.args[0])
        return name(key)

    def _near(self, mean: Node, z: Node, place: Node, order: int) -> Node:
        """Taylor's polynomial, whose last coefficient is a ball that holds Peano's remainder.

        By convexity, a term w z^e between two points is at most the sum of its sizes at both. So
        on a side where the mean exists, its derivatives are continuous up to the place.
        """
        terms = []
        for k in range(order + 1):
            slope = derivative_tree(call("Derivative", mean, z, number(k)))
            value = self._valued(substitute(slope, {z.text: place}), order)
            if k == order:
                self._values[key := f"o({mean})"] = arb(0, 1e-30)
                value = Node("+", (value, name(key)))
            power = Node("^", (Node("-", (z, place)), number(k))) if k else number(1)
            terms.append(Node("/", (Node("*", (value, power)), number(factorial(k)))))
        return chained("+", terms)


def _is_monomial(kernel: Node, z: str) -> bool:
    """Whether it is w z^e in each state."""
    if z not in free_names(kernel) or kernel.head == "name":
        return True
    if kernel.head == "^":
        return kernel.args[0] == name(z) and z not in free_names(kernel.args[1])
    is_product = kernel.head in ("*", "list") or kernel.is_call("Piecewise")
    return is_product and all(_is_monomial(arg, z) for arg in kernel.args)


@lru_cache(4096)
def _folded(kernel: Node) -> Node:
    """P[n = 3 - 1] and P[n = 2] are one question to the model."""
    if kernel.head in ("+", "-") and not free_names(kernel):
        with suppress(Rejected):
            return number(constant(kernel))
    return kernel.with_args(*map(_folded, kernel.args))
