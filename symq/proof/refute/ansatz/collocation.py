"""Turn premises into conditions on the parameters of functions, at a few quantified values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import TypeAlias

import sympy

from symq.errors import InputError
from symq.proof.refute.ansatz import closed_forms
from symq.proof.refute.ansatz.closed_forms import NoForm, slope
from symq.proof.refute.ansatz.elimination import System
from symq.proof.trusted.terms.atoms import Term
from symq.syntax.scoping import Definition
from symq.syntax.symbolic import CONSTANT_VALUES, apply_node
from symq.syntax.tree import (
    ORDERS,
    RELATION_SIGNS,
    Node,
    applied,
    name,
    number,
    order_of,
    outer_args,
)

Names: TypeAlias = Mapping[str, Term]

HEAD = 6  # the terms of a series that are written out; later ones follow one formula
MAX_RANGE = 12
WHOLE_SAMPLES, TAYLOR_ORDER = 6, 4  # for a single quantifier; half as many for each of several
_REAL_SAMPLES = [sympy.Rational(x) for x in ("0", "1/3", "1", "4", "30", "-1/2", "-1", "-2", "-30")]
_FAR, _INSIDE = sympy.Integer(1000), sympy.Rational(3, 7)


class Collocation:
    """A function without a definition is a table, and each entry that is met is an unknown."""

    def __init__(
        self, definitions: Iterable[Definition], values: Names, samples: int = WHOLE_SAMPLES
    ) -> None:
        self.definitions = {each.name: each for each in definitions}
        self.values, self._count = values, samples
        self.system = System()
        self.entries: dict[Node, Term] = {}
        self._typical: dict[Term, Term] = {}  # a value of each bound variable, to pick branches

    def assume(
        self, premise: Node, names: Names, moving: tuple[Term, ...] = (), depth: int = 0
    ) -> None:
        """Add the conditions of a premise. `moving` are the real variables that it holds for."""
        if premise.head == "and":
            for part in premise.args:
                self.assume(part, names, moving, depth)
        elif premise.is_call("Implies"):
            with suppress(NoForm):
                if not self._truth(premise.args[0], names):
                    return
            self.assume(premise.args[1], names, moving, depth)
        elif premise.is_call("ForAll"):
            body, variable = premise.args[0], premise.args[1].args[0].text
            for value in self._samples(premise, names, depth):
                inner = (*moving, value) if value.is_Symbol else moving
                self.assume(body, {**names, variable: value}, inner, depth + 1)
        elif premise.head in RELATION_SIGNS:
            left, right = (self.term(side, names) for side in premise.args)
            if premise.head == "=":
                self._vanish(left - right, moving)
            elif not moving:
                self.system.require(left - right, premise.head)

    def _samples(self, premise: Node, names: Names, depth: int) -> Iterable[Term]:
        if not outer_args(premise):
            is_equation = any(part.head == "=" for part in premise.args[0].walk())
            return [self._variable(_INSIDE)] if is_equation else _REAL_SAMPLES
        low, high = (self.term(end, names) for end in outer_args(premise))
        low = sympy.Integer(-2) if low == -sympy.oo else low
        is_nested = depth > 0 or premise.args[0].is_call("ForAll")
        count = self._count // 2 if is_nested else self._count
        return _range(low, low + count - 1 if high == sympy.oo else high)

    def _vanish(self, gap: Term, moving: tuple[Term, ...]) -> None:
        """Require an identity, through its first Taylor coefficients at zero."""
        if not moving:
            self.system.require(gap, "=")
            return
        x, order = moving[0], TAYLOR_ORDER // 2 if len(moving) > 1 else TAYLOR_ORDER
        if gap.xreplace({x: sympy.S.Zero}).has(sympy.nan, sympy.zoo):
            gap, order = sympy.numer(sympy.together(gap)), order + 1
        for remaining in range(order, -1, -1):
            self._vanish(gap.xreplace({x: sympy.S.Zero}), moving[1:])
            gap = slope(gap, x) if remaining else gap

    def _variable(self, typical: Term) -> Term:
        variable = sympy.Symbol(f"#{len(self._typical)}")
        self._typical[variable] = typical
        return variable

    def _sign(self, value: Term) -> int:
        if not (value := value.xreplace(self._typical)).is_Rational:
            raise NoForm
        return int(value.p > 0) - int(value.p < 0)

    def _truth(self, condition: Node, names: Names) -> bool:
        if condition.head == "name":
            return condition.text == "True"
        if condition.head in RELATION_SIGNS:
            left, right = (self.term(side, names) for side in condition.args)
            return self._sign(left - right) in RELATION_SIGNS[condition.head]
        parts = (self._truth(part, names) for part in condition.args)
        return {"and": all, "or": any}.get(condition.head, lambda x: not any(x))(parts)

    def term(self, node: Node, names: Names) -> Term:
        if node.head == "name":
            for known in (names, self.values, CONSTANT_VALUES):
                if node.text in known:
                    return known[node.text]
            return sympy.Symbol(node.text)
        if node.is_call("Sum", "Product", "Integral", "Limit", "Derivative", "Subs"):
            return self._operator(node, names)
        if node.is_call("Expectation", "Piecewise", "Indicator", "KroneckerDelta", *ORDERS):
            return self._choice(node, names)
        args = [self.term(arg, names) for arg in node.args]
        if node.head == "apply":
            return self._applied(node.text, args)
        if node.is_call("Min", "Max", "Abs"):
            with suppress(NoForm):
                first, *others = [args[0], -args[0]] if node.text == "Abs" else args
                for other in others:
                    is_less = self._sign(first - other) < 0
                    first = first if is_less == (node.text == "Min") else other
                return first
        try:
            return apply_node(node, args)
        except (InputError, TypeError, ValueError):
            raise NoForm from None

    def _applied(self, function: str, args: list[Term]) -> Term:
        if definition := self.definitions.get(function):
            return self.term(definition.body, dict(zip(definition.parameters, args, strict=True)))
        if not all(arg.is_Integer for arg in args):
            raise NoForm
        entry = applied(function, *(number(int(arg)) for arg in args))
        return self.entries.setdefault(entry, sympy.Symbol(str(entry)))

    def _choice(self, node: Node, names: Names) -> Term:
        if node.is_call("Indicator", "KroneckerDelta"):
            condition = node.args[0] if node.text == "Indicator" else Node("=", node.args)
            return sympy.Integer(self._truth(condition, names))
        if node.is_call("Piecewise"):
            for value, condition in (piece.args for piece in node.args):
                if self._truth(condition, names):
                    return self.term(value, names)
        raise NoForm

    def _operator(self, node: Node, names: Names) -> Term:
        is_span = node.args[1].head == "list"
        variable = node.args[1].args[0].text if is_span else node.args[1].text
        outer = [name(variable)] if node.text == "Derivative" else outer_args(node)
        ends = [self.term(end, names) for end in outer]

        def body(value: Term) -> Term:
            return self.term(node.args[0], {**names, variable: value})

        if node.text == "Subs":
            return body(ends[0])
        if node.text == "Product":
            return sympy.Mul(*map(body, _range(*ends)))
        if node.text == "Sum" and ends[1] != sympy.oo:
            return sympy.Add(*map(body, _range(*ends)))
        x = self._variable(_FAR if ends[-1] == sympy.oo else _INSIDE / 2)
        if node.text == "Sum":
            if not ends[0].is_Integer:
                raise NoForm
            first = max(int(ends[0]), 0) + HEAD
            head = sympy.Add(*map(body, _range(ends[0], sympy.Integer(first - 1))))
            return head + closed_forms.series(body(x), x, first, self.system)
        if node.text == "Integral":
            return closed_forms.integral(body(x), x, ends[0], ends[1], self.system)
        if node.text == "Limit":
            return closed_forms.limit(body(x), x, ends[0], self.system)
        order = order_of(node)
        return slope(body(x), x, order).xreplace({x: ends[0]})


def _range(low: Term, high: Term) -> Iterator[Term]:
    if not (low.is_Integer and high.is_Integer) or high - low > MAX_RANGE:
        raise NoForm
    return map(sympy.Integer, range(low, high + 1))
