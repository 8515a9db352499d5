"""Z3's models of the polynomial part of some conditions."""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from itertools import count
from typing import Literal

from symq.proof import schedule
from symq.proof.refute.points.zeros import Point, approximate, exactly
from symq.proof.trusted import smt
from symq.syntax.tree import RELATIONS, Node, free_names, number

WORK = 300_000
MAX_POWER = 12
_LOGIC = {each: each for each in (*RELATIONS, "and", "or", "not")} | {"!=": "distinct"}
_OPERATIONS = _LOGIC | {each: each for each in "+-*/"} | {"neg": "-"}


class _NotPolynomial(Exception):
    pass


class Solver:
    """Conditions on those of `names` that are not `fixed`."""

    def __init__(self, names: Sequence[str], integers: Collection[str], fixed: Point) -> None:
        self.fixed = fixed
        self.symbols = {
            key: f"n{position}" if key in integers else f"x{position}"
            for position, key in enumerate(names)
            if key not in fixed
        }
        self.statements: list[str] = []
        self._helpers = count(len(names))

    def add(self, condition: Node) -> bool:
        """Require `condition`, if Z3 can read it."""
        try:
            self.statements.append(self._translated(condition))
        except _NotPolynomial:
            return False
        return True

    def model(self, wishes: Iterable[tuple[str, Node]] = ()) -> Point | None:
        """A solution, or a point near one. Each wished value is granted if it still can be."""
        if (found := self._check("mixed" if self.fixed else "automatic")).status != "sat":
            return None
        granted = set(self.fixed)
        for key, value in wishes:
            if key not in granted:
                wish = smt.applied("=", self._variable(key), smt.rational(approximate(value)))
                if (answer := self._check("mixed", wish)).status == "sat":
                    found = answer
                    self.statements.append(wish)
                    granted.add(key)
                elif answer.status == "unknown":
                    break
        return self.fixed | {key: number(found.values.get(x, 0)) for key, x in self.symbols.items()}

    def _check(self, method: Literal["mixed", "automatic"], *wishes: str) -> smt.Answer:
        statements = (*self.statements, *wishes)
        return smt.check(smt.Query(statements, method, WORK, schedule.Z3_POINT, True))

    def _variable(self, key: str) -> str:
        symbol = self.symbols[key]
        return smt.applied("to_real", symbol) if symbol.startswith("n") else symbol

    def _constant(self, node: Node) -> str:
        value = exactly(node, self.fixed)
        if value is None or max(abs(value.numerator), value.denominator).bit_length() > 4000:
            raise _NotPolynomial
        return smt.rational(value)

    def _translated(self, node: Node) -> str:
        if node.head == "name" and node.text in self.symbols:
            return self._variable(node.text)
        if node.head not in _LOGIC and not free_names(node) & self.symbols.keys():
            return self._constant(node)
        if node.head == "^" and (power := node.args[1].value) in range(1, MAX_POWER + 1):
            return smt.applied("*", "1.0", *[self._translated(node.args[0])] * int(power))
        if node.head not in _OPERATIONS and not node.is_call("Abs", "Min", "Max", "sqrt"):
            raise _NotPolynomial
        args = [self._translated(arg) for arg in node.args]
        if node.head == "/":
            self.statements.append(f"(distinct {args[1]} 0.0)")
        if node.head != "call":
            return smt.applied(_OPERATIONS[node.head], *args)
        if node.text == "sqrt":
            root = f"x{next(self._helpers)}"
            self.statements += [f"(>= {root} 0.0)", f"(= (* {root} {root}) {args[0]})"]
            return root
        choices = [args[0], f"(- {args[0]})"] if node.text == "Abs" else args
        wins = "<" if node.text == "Min" else ">"
        return reduce(lambda a, b: f"(let ((a {a}) (b {b})) (ite ({wins} a b) a b))", choices)
