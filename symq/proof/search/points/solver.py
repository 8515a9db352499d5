"""Z3's models of the polynomial part of some conditions."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import reduce
from operator import add, eq, ge, gt, le, lt, mul, ne, neg, sub, truediv
from typing import Any

import z3

from symq.proof.search.points.zeros import Point
from symq.syntax.tree import Node, number

WORK = 300_000  # in Z3's own units
MILLISECONDS = 400  # its nonlinear solver does not always count its work
_OPERATIONS: dict[str, Any] = {
    "+": add, "-": sub, "*": mul, "/": truediv, "neg": neg,
    "=": eq, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge,
    "and": z3.And, "or": z3.Or, "not": z3.Not,
}  # fmt: skip


class _NotPolynomial(Exception):
    pass


def model(
    assumptions: Sequence[Node], goal: Node | None, names: Sequence[str], integers: Collection[str]
) -> Point | None:
    """A point, or one near it, that meets `goal` and those assumptions that Z3 can read."""
    context = z3.Context()
    symbols = {key: (z3.Int if key in integers else z3.Real)(key, context) for key in names}
    solver = z3.Solver(ctx=context)
    solver.set(rlimit=WORK, timeout=MILLISECONDS)

    def translate(node: Node) -> Any:
        if node.head == "number":
            return z3.RealVal(str(node.value), context)
        if node.head == "name" and node.text in symbols:
            return z3.ToReal(symbols[node.text]) if node.text in integers else symbols[node.text]
        if (
            node.head == "^"
            and node.args[1].head == "number"
            and node.args[1].value in range(1, 13)
        ):
            return reduce(mul, [translate(node.args[0])] * int(node.args[1].value))
        if node.head not in _OPERATIONS and not node.is_call("Abs", "Min", "Max", "sqrt"):
            raise _NotPolynomial
        args = [translate(arg) for arg in node.args]
        if node.head == "/":
            solver.add(args[1] != 0)
        if node.head != "call":
            return _OPERATIONS[node.head](*args)
        if node.text == "sqrt":
            root = z3.FreshReal(ctx=context)
            solver.add(root >= 0, root * root == args[0])
            return root
        choices = [args[0], -args[0]] if node.text == "Abs" else args
        return reduce(lambda a, b: z3.If(a < b if node.text == "Min" else a > b, a, b), choices)

    for condition in [goal, *assumptions] if goal else assumptions:
        try:
            solver.add(translate(condition))
        except _NotPolynomial:
            if condition is goal:
                return None
    if solver.check() != z3.sat:
        return None
    found = solver.model()
    return {key: _tree(found.eval(symbol, True)) for key, symbol in symbols.items()}


def _tree(value: Any) -> Node:
    if z3.is_int_value(value):
        return number(value.as_long())
    return number(
        Fraction((value.approx(30) if z3.is_algebraic_value(value) else value).as_fraction())
    )
