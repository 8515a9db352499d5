"""Z3's models of the polynomial part of some conditions."""

from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from operator import add, eq, ge, gt, le, lt, mul, ne, neg, sub, truediv
from typing import Any

import z3

from symq import clock
from symq.proof import smt
from symq.proof.pointwise import exact_value
from symq.proof.search.points.zeros import VALUE_SECONDS, Point, approximate
from symq.syntax.tree import Node, free_names, number

WORK = 300_000  # in Z3's own units
SECONDS = 0.4  # its nonlinear solver does not always count its work
MAX_POWER = 12
_LOGIC: dict[str, Any] = {
    "=": eq, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge,
    "and": z3.And, "or": z3.Or, "not": z3.Not,
}  # fmt: skip
_OPERATIONS: dict[str, Any] = _LOGIC | {"+": add, "-": sub, "*": mul, "/": truediv, "neg": neg}


class _NotPolynomial(Exception):
    pass


class Solver:
    """Conditions on those of `names` that are not `fixed`."""

    def __init__(self, names: Sequence[str], integers: Collection[str], fixed: Point) -> None:
        self.context, self.fixed = z3.Context(), fixed
        self.symbols = {
            key: z3.ToReal(z3.Int(key, self.context))
            if key in integers
            else z3.Real(key, self.context)
            for key in names
            if key not in fixed
        }
        self.solver = z3.SimpleSolver(ctx=self.context) if fixed else z3.Solver(ctx=self.context)
        self.solver.set(rlimit=WORK)

    def add(self, condition: Node) -> bool:
        """Require `condition`, if Z3 can read it."""
        try:
            self.solver.add(self._translated(condition))
        except _NotPolynomial:
            return False
        return True

    def model(self, wishes: Iterable[tuple[str, Node]] = ()) -> Point | None:
        """A solution, or a point near one. Each wished value is granted if it still can be."""
        if smt.check(self.solver, SECONDS) != z3.sat:
            return None
        found, granted = self.solver.model(), set(self.fixed)
        for key, value in wishes:
            if key not in granted:
                wish = self.symbols[key] == z3.RealVal(str(approximate(value)), self.context)
                if (answer := smt.check(self.solver, SECONDS, wish)) == z3.sat:
                    found = self.solver.model()
                    self.solver.add(wish)
                    granted.add(key)
                elif answer == z3.unknown:
                    break
        return self.fixed | {key: _tree(found.eval(x, True)) for key, x in self.symbols.items()}

    def _number(self, value: Fraction) -> Any:
        if max(abs(value.numerator), value.denominator).bit_length() > 4000:
            raise _NotPolynomial
        return z3.RealVal(str(value), self.context)

    def _translated(self, node: Node) -> Any:
        if node.head == "name" and node.text in self.symbols:
            return self.symbols[node.text]
        if node.head not in _LOGIC and not free_names(node) & self.symbols.keys():
            values = {key: self.fixed[key] for key in free_names(node)}
            if (value := exact_value(node, values, clock.now() + VALUE_SECONDS)) is None:
                raise _NotPolynomial
            return self._number(value)
        if node.head == "^" and 1 <= (count := node.args[1].value) <= MAX_POWER and count % 1 == 0:
            return reduce(mul, [self._translated(node.args[0])] * int(count))
        if node.head not in _OPERATIONS and not node.is_call("Abs", "Min", "Max", "sqrt"):
            raise _NotPolynomial
        args = [self._translated(arg) for arg in node.args]
        if node.head == "/":
            self.solver.add(args[1] != 0)
        if node.head != "call":
            return _OPERATIONS[node.head](*args)
        if node.text == "sqrt":
            root = z3.FreshReal(ctx=self.context)
            self.solver.add(root >= 0, root * root == args[0])
            return root
        choices = [args[0], -args[0]] if node.text == "Abs" else args
        return reduce(lambda a, b: z3.If(a < b if node.text == "Min" else a > b, a, b), choices)


def _tree(value: Any) -> Node:
    rational = value.approx(30) if z3.is_algebraic_value(value) else value
    return number(Fraction(rational.as_fraction()))
