"""Evaluate a tree as it was written, so that 0*(1/x) has no value at x = 0."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import reduce
from math import inf
from typing import TypeAlias

from flint import acb, arb, ctx, fmpq

from symq import clock
from symq.clock import OutOfTime
from symq.proof.trusted.pointwise import numbers
from symq.proof.trusted.pointwise.numbers import (
    ONE,
    ZERO,
    Diverges,
    Number,
    Undecided,
    Undefined,
    is_real,
    sign_of,
)
from symq.proof.trusted.pointwise.trees import is_binder, rational_node
from symq.syntax.tree import RELATION_SIGNS, Node, call, free_names, name, substitute
from symq.syntax.vocabulary import KINKED

# The closed form of a Sum, Integral or Limit without variables, if one is known.
Oracle: TypeAlias = Callable[[Node], Node | None]


class Mode(Enum):
    EXACT = "values, with exact tests where a ball holds an integer"
    ROUGH = "values, without those tests"
    AXIS = "values on real boxes, where no kink may be met and kinked functions get reals"
    CONTINUED = "the analytic continuation of what AXIS accepted"


@dataclass(slots=True)
class Evaluator(ABC):
    """The values of expressions where `names` have given values, at the working precision.

    Sums, integrals and limits call back here for their parts, so a subclass supplies them.
    """

    names: Mapping[str, Number]
    deadline: float
    oracle: Oracle | None = None
    mode: Mode = Mode.EXACT

    @abstractmethod
    def operator(self, node: Node) -> Number | float:
        """The value of a sum, product, integral, derivative or limit."""

    @abstractmethod
    def side(self, relation: Node, side: Node) -> Number | float:
        """The value of one side of a relation."""

    @abstractmethod
    def has_order(self, node: Node) -> bool:
        """Whether a statement with O or o holds."""

    @abstractmethod
    def rational_value(self, node: Node) -> fmpq | None:
        """The value of a defined expression, if it is recognised as rational."""

    def bind(self, key: str, value: Number) -> Evaluator:
        return type(self)({**self.names, key: value}, self.deadline, self.oracle, self.mode)

    def rough(self) -> Evaluator:
        mode = Mode.ROUGH if self.mode is Mode.EXACT else self.mode
        return type(self)(self.names, self.deadline, None, mode)

    @property
    def analytic(self) -> bool:
        return self.mode is Mode.AXIS or self.mode is Mode.CONTINUED

    def check_time(self) -> None:
        if clock.has_passed(self.deadline):
            raise OutOfTime

    def value(self, node: Node) -> Number:
        head = node.head
        if head == "name":
            return self.names[node.text] if node.text in self.names else _constant(node.text)
        if head == "number":
            return fmpq(node.value.numerator, node.value.denominator)
        if head == "apply":
            raise Undecided("an unspecified function has no value")
        result = self._call(node) if head == "call" else self._arithmetic(node)
        if isinstance(result, fmpq):
            return result if result.height_bits() < 64 * ctx.prec else acb(result)
        if not result.is_finite():
            raise Undecided(f"no enclosure of {node.text or 'an operation'} was found")
        if self.mode is Mode.EXACT and result.contains_integer() and result.rad() < 1e-3:
            exact = self.rational_value(node)
            return result if exact is None else exact
        return result

    def extended(self, node: Node) -> Number | float:
        """A value, or plus or minus `inf` where the tree is `oo` or a limit."""
        if node.head == "neg":
            return -self.extended(node.args[0])
        if node.head == "name" and node.text == "oo":
            return inf
        return self._with_oracle(node) if node.is_call("Limit") else self.value(node)

    def real(self, node: Node) -> Number:
        return self._real(self.value(node), node)

    def holomorphic(self, node: Node, variable: str, box: acb, kinked: bool) -> Number:
        """Bound `node` on a complex box, and show it analytic there in `variable`."""
        names = {**self.names, variable: box}
        try:
            if kinked and self.mode is not Mode.CONTINUED:
                axis = {**names, variable: acb(box.real)}
                type(self)(axis, self.deadline, None, Mode.AXIS).value(node)
            return type(self)(names, self.deadline, None, Mode.CONTINUED).value(node)
        except Undefined as reason:
            raise Undecided(str(reason)) from None

    def truth(self, node: Node) -> bool | None:
        """Whether a condition holds; None if it is defined and the balls do not tell."""
        if node.head == "name":
            return node.text == "True"
        if node.head in RELATION_SIGNS:
            return self.compare(node, *(self.side(node, each) for each in node.args))
        if node.is_call("BigO", "LittleO"):
            return self.has_order(node)
        first = self.truth(node.args[0])
        if node.head == "not":
            return None if first is None else not first
        decisive = node.head == "or"
        if first is decisive:
            return first
        second = self.truth(node.args[1]) if first is not None else self._maybe(node.args[1])
        return second if first is not None or second is decisive else None

    def compare(self, relation: Node, left: Number | float, right: Number | float) -> bool | None:
        accepted = RELATION_SIGNS[relation.head]
        if relation.head not in ("=", "!="):
            for side, node in zip((left, right), relation.args, strict=True):
                if not isinstance(side, float):
                    self._real(side, node)
        if isinstance(left, float) or isinstance(right, float):
            a, b = (side if isinstance(side, float) else 0.0 for side in (left, right))
            return (a > b) - (a < b) in accepted
        gap = left - right
        if isinstance(gap, acb) and gap.contains(0) and self.mode is Mode.EXACT:
            exact = self.rational_value(Node("-", relation.args))
            gap = gap if exact is None else exact
        if relation.head in ("=", "!=") and isinstance(gap, acb) and not gap.is_zero():
            sign = None if gap.contains(0) else 1
        else:
            sign = sign_of(gap)
        if sign is None and self.analytic:
            raise Undecided("a ball meets a kink")
        return None if sign is None else sign in accepted

    def branch(self, piecewise: Node) -> Node:
        for piece in piecewise.args:
            if (chosen := self.truth(piece.args[1])) is None:
                raise Undecided("the branch of a Piecewise is uncertain")
            if chosen:
                return piece.args[0]
        raise Undefined("no branch of {} applies", piecewise)

    def folded(self, node: Node, variable: str) -> tuple[Node, Evaluator]:
        """Name the parts of `node` that lack `variable`, so that a loop computes them once."""
        names = dict(self.names)

        def fold(part: Node) -> Node:
            is_number = part.head not in (*RELATION_SIGNS, "and", "or", "not", "list")
            if part.head != "name" and is_number and variable not in free_names(part):
                try:
                    # A message may show the name, so it is the part as it was written.
                    key = part.text if part.head == "number" else f"({part})"
                    names[key] = self.value(part)
                    return name(key)
                except (Undefined, Undecided):  # it may lie in a branch that is never taken
                    return part
            return part if is_binder(part) else part.with_args(*map(fold, part.args))

        return fold(node), type(self)(names, self.deadline, self.oracle, self.mode)

    def _maybe(self, condition: Node) -> bool | None:
        try:
            return self.truth(condition)
        except Undefined as reason:
            raise Undecided(str(reason)) from None

    def _real(self, x: Number, node: Node) -> Number:
        if is_real(x) or self.mode is Mode.CONTINUED:
            return x
        if x.imag != 0:
            raise Undefined("{} is not a real number", node)
        raise Undecided("a value may not be real")

    def _arithmetic(self, node: Node) -> Number:
        x = self.value(node.args[0])
        if node.head == "neg":
            return -x
        y = self.value(node.args[1])
        match node.head:
            case "*":
                return x * y
            case "+":
                return x + y
            case "-":
                return x - y
        try:
            return numbers.divide(x, y) if node.head == "/" else numbers.power(x, y, self.analytic)
        except Undefined as reason:
            if node.head == "/":
                raise Undefined("{}: {} is 0", reason.sentence(), node.args[1]) from None
            raise Undefined("{} in {}", reason.sentence(), node) from None

    def _call(self, node: Node) -> Number:
        function = node.text
        if function in ("Sum", "Product", "Integral", "Derivative", "Limit"):
            self.check_time()
            result = self._with_oracle(node)
            if isinstance(result, float):
                raise Undecided("arithmetic on an infinite limit")
            return result
        if function == "Subs":
            return self._substituted(node)
        if function in KINKED:
            return self._kinked(node)
        args = [self.value(arg) for arg in node.args]
        try:
            if function == "tan" and self.mode is Mode.EXACT:
                numbers.divide(ONE, self.value(call("cos", *node.args)))
            return numbers.smooth_function(function, args, self.analytic)
        except Undefined as reason:
            raise Undefined("{} in {}", reason.sentence(), node) from None

    def _substituted(self, node: Node) -> Number:
        body, variable, place = node.args
        return self.bind(variable.text, self.value(place)).value(body)

    def _with_oracle(self, node: Node) -> Number | float:
        try:
            return self.operator(node)
        except Undecided:
            values = {key: self.names[key] for key in free_names(node)}
            closed = all(isinstance(value, fmpq) for value in values.values())
            if self.oracle is None or not closed or node.text == "Derivative":
                raise
            answer = self.oracle(substitute(node, {k: rational_node(v) for k, v in values.items()}))
            if answer is None:
                raise
        try:
            result = type(self)({}, self.deadline).extended(answer)
        except Undefined as reason:  # the form of the answer is at fault, not the claim
            raise Undecided(str(reason)) from None
        if isinstance(result, float) and node.text != "Limit":
            raise Diverges("{} diverges", node)
        return result

    def _kinked(self, node: Node) -> Number:
        """The functions that are not analytic. Away from kinks each equals one that is."""
        match node.text:
            case "Piecewise":
                return self._piecewise(node)
            case "Indicator" | "KroneckerDelta":
                condition = node.args[0] if node.text == "Indicator" else Node("=", node.args)
                holds = self.truth(condition)
                return acb(0).union(acb(1)) if holds is None else fmpq(int(holds))
            case "Min" | "Max":
                return reduce(lambda x, y: self._extreme(node, x, y), map(self.real, node.args))
            case "Mod":
                x, y = map(self.value, node.args)
                return x - y * self.value(call("floor", Node("/", node.args)))
        x = self.value(node.args[0])
        if not is_real(x) and self.mode is not Mode.CONTINUED:
            if self.analytic or node.text in ("floor", "ceiling"):
                raise Undecided(f"{node.text} of a complex number")
            parts = {"re": x.real, "im": x.imag, "conjugate": x.conjugate(), "Abs": abs(x)}
            return x.sgn() if node.text == "sign" else acb(parts[node.text])
        match node.text:
            case "Abs":
                return self._extreme(node, x, -x)
            case "sign":
                sign = self._side(x)
                return acb(arb(0, 1)) if sign is None else fmpq(sign)
            case "floor" | "ceiling":
                return self._floor(x) if node.text == "floor" else -self._floor(-x)
        return ZERO if node.text == "im" else x

    def _side(self, x: Number) -> int | None:
        if (sign := sign_of(x)) is None and self.analytic:
            raise Undecided("a ball meets a kink")
        return sign

    def _extreme(self, node: Node, x: Number, y: Number) -> Number:
        if (sign := self._side(x - y)) is not None:
            return x if (sign < 0) == (node.text == "Min") else y
        a, b = acb(x).real, acb(y).real
        return acb(a.min(b) if node.text == "Min" else a.max(b))

    def _floor(self, x: Number) -> Number:
        if isinstance(x, fmpq):
            return fmpq(x.floor())
        below = x.real.floor()
        if abs(below) < 1e30 and (step := below.unique_fmpz()) is not None:
            return fmpq(step)
        if self.analytic:
            raise Undecided("a ball meets a jump")
        return acb(below)

    def _piecewise(self, node: Node) -> Number:
        candidates: list[Number] = []
        uncertain = False
        try:
            for piece in node.args:
                chosen = self.truth(piece.args[1])
                uncertain = uncertain or chosen is None
                if chosen is not False:
                    candidates.append(self.value(piece.args[0]))
                if chosen:
                    return reduce(lambda x, y: acb(x).union(acb(y)), candidates)
            raise Undefined("no branch of {} applies", node)
        except Undefined as reason:
            if uncertain:
                raise Undecided(str(reason)) from None
            raise


def _constant(text: str) -> Number:
    if text in ("pi", "I"):
        return acb.pi() if text == "pi" else acb(0, 1)
    raise Undecided(f"{text} has no finite value")
