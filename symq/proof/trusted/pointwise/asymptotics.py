"""Expand a tree whose variable goes to infinity, or to a point from one side.

An expansion also shows that the tree is defined for all t from the start on.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

from flint import acb, arb, fmpq

from symq.functions import TABLE
from symq.proof.trusted.pointwise import numbers, special
from symq.proof.trusted.pointwise.differentiation import derivative_tree
from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.expansions import Expansion, Frame
from symq.proof.trusted.pointwise.numbers import (
    HALF,
    ONE,
    ZERO,
    Number,
    Undecided,
    is_real,
    sign_of,
    whole,
)
from symq.proof.trusted.pointwise.scales import IMAGINARY, LINEAR, STEADY, Scale, exponential
from symq.proof.trusted.pointwise.separation import closed_product, separated
from symq.proof.trusted.pointwise.trees import is_kinked
from symq.syntax.tree import RELATION_SIGNS, Node, call, free_names, name, number, substitute
from symq.syntax.vocabulary import at_arguments

MAX_TERMS = 64  # of a finite sum or product that is expanded term by term


@dataclass(frozen=True)
class Approach:
    """The path on which `variable` is origin + step * t^power, for whole t if `discrete`."""

    variable: str
    origin: Number = ZERO
    step: Number = ONE
    power: int = 1
    discrete: bool = False

    def place(self, t: int) -> Number:
        return self.origin + self.step * fmpq(t) ** self.power


def expand(node: Node, path: Approach, at: Evaluator, frame: Frame) -> tuple[Expansion, bool]:
    """The expansion of `node`, and whether its values are known to be real."""
    expander = _Expander(path, at, frame)
    return expander.expand(node), expander.real


def remote_expansions(
    node: Node, path: Approach, at: Evaluator, order: int = 3
) -> Iterator[tuple[Expansion, bool]]:
    """Ever better expansions that hold far out, where only the orders of growth matter."""
    for bits, extra in ((200, 0), (200, 7), (2**30, 3)):
        try:
            yield expand(node, path, at, Frame(arb(2) ** bits, order + extra))
        except Undecided:
            continue


@dataclass
class _Expander:
    path: Approach
    at: Evaluator
    frame: Frame
    real: bool = True  # all that was expanded so far of the current node is real

    def expand(self, node: Node) -> Expansion:
        self.at.check_time()
        before, self.real = self.real, True
        result = self._expand(node)
        self.real &= before
        return result

    def _expand(self, node: Node) -> Expansion:
        if self.path.variable not in free_names(node):
            return self._constant(self.at.value(node))
        if node.head == "name":
            self.real = is_real(self.path.origin) and is_real(self.path.step)
            motion = self.frame.constant(self.path.step, Scale(self.path.power))
            return motion + self.frame.constant(self.path.origin)
        if node.head == "call":
            return self._call(node)
        x = self.expand(node.args[0])
        if node.head == "neg":
            return -x
        y = self.expand(node.args[1])
        match node.head:
            case "+":
                return x + y
            case "-":
                return x - y
            case "*":
                return x * y
            case "/":
                return x * y.power(-ONE)
        return self._power(x, y)

    def _constant(self, value: Number) -> Expansion:
        self.real &= is_real(value)
        return self.frame.constant(value)

    def _sign(self, x: Expansion) -> int:
        if not self.real:
            raise Undecided("an expansion may not be real")
        return x.sign()

    def _is_whole(self, x: Expansion) -> bool:
        polynomial = all(not s.rest and s.power in range(10) for s, _ in x.terms) and not x.error
        return self.path.discrete and polynomial and all(whole(c) is not None for _, c in x.terms)

    def _power(self, base: Expansion, exponent: Expansion) -> Expansion:
        fixed, ball = exponent.constant(), base.constant()
        if isinstance(fixed, fmpq):
            if fixed.q != 1 and base.parts:
                self.real &= sign_of(base.factored(True)[0]) == 1
            return base.power(fixed, self.at.analytic)
        if not base.parts:
            return self.frame.constant(numbers.power(ZERO, fmpq(self._sign(exponent))))
        if isinstance(ball, acb) and ball.contains(0) and self._is_whole(exponent):
            if exponent.sign() < 0:
                raise Undecided("the base of a power may be zero")
            size = exponent.exponentiate(acb(ball.abs_upper()), False)
            return size * self.frame.bounded(numbers.disc(arb(1), is_real(ball)))
        factor, logarithm = base.split_log()
        self.real &= sign_of(factor) == 1 or self._is_whole(exponent)
        if self._is_whole(exponent) and isinstance(factor, acb) and factor.real < 0:
            constant_part = exponent.exp(-1) * exponent.exponentiate(-factor, self.at.analytic)
        else:
            constant_part = exponent.exponentiate(factor, self.at.analytic)
        return constant_part * (exponent * logarithm).exp()

    def _truth(self, condition: Node) -> bool:
        if self.path.variable not in free_names(condition):
            if (holds := self.at.truth(condition)) is None:
                raise Undecided("the branch of a Piecewise is uncertain")
            return holds
        if condition.head in RELATION_SIGNS:
            return (
                self._sign(self.expand(Node("-", condition.args))) in RELATION_SIGNS[condition.head]
            )
        if condition.head == "not":
            return not self._truth(condition.args[0])
        return (all if condition.head == "and" else any)(map(self._truth, condition.args))

    def _call(self, node: Node) -> Expansion:
        match node.text:
            case "Piecewise":
                for piece in node.args:
                    if self._truth(piece.args[1]):
                        return self.expand(piece.args[0])
                raise numbers.Undefined("no branch of {} applies", node)
            case "Indicator" | "KroneckerDelta":
                condition = node.args[0] if node.text == "Indicator" else Node("=", node.args)
                return self.frame.constant(fmpq(int(self._truth(condition))))
            case "Sum" | "Product" | "Derivative" | "Integral" | "Limit" | "Subs":
                return self._binder(node)
        args = [self.expand(arg) for arg in node.args]
        try:
            if node.text in TABLE and (formula := TABLE[node.text].expands_as):
                return self._equal_form(at_arguments(formula, node))
            return self._function(node.text, args)
        except Undecided:
            keys = [f"#argument{i}" for i in range(len(args))]
            ranges = dict(zip(keys, (arg.range() for arg in args), strict=True))
            return self._crude(call(node.text, *map(name, keys)), ranges)

    def _equal_form(self, formula: Node) -> Expansion:
        was_real = self.real
        try:
            return self.expand(formula)
        except (Undecided, numbers.Undefined) as reason:  # the function may exist all the same
            self.real = was_real
            raise Undecided(str(reason)) from None

    def _crude(self, node: Node, ranges: dict[str, Number]) -> Expansion:
        at = reduce(lambda at, item: at.bind(*item), ranges.items(), self.at.rough())
        ball = at.value(node)
        self.real &= is_real(ball)
        return self.frame.constant(ball) if isinstance(ball, fmpq) else self.frame.bounded(ball)

    def _binder(self, node: Node) -> Expansion:
        variable, body = self.path.variable, node.args[0]
        if node.is_call("Derivative") and node.args[1].text == variable:
            plain = not any(part.text in ("Integral", "Limit", "oo") for part in body.walk())
            self.expand(body)
            if plain and self.real and not is_kinked(body):
                try:
                    return self.expand(derivative_tree(node))
                except numbers.Undefined as reason:
                    raise Undecided(str(reason)) from None
        if node.is_call("Sum", "Product") and variable not in free_names(node.args[1]):
            index, *ends = node.args[1].args
            values = [self.at.extended(end) for end in ends]
            low, high = (None if isinstance(x, float) else whole(x) for x in values)
            if low is not None and high is not None and high - low < MAX_TERMS:
                result = self.frame.constant(ZERO if node.text == "Sum" else ONE)
                for k in range(low, high + 1):
                    at = self.at.bind(index.text, fmpq(k))
                    term, real = expand(body, self.path, at, self.frame)
                    self.real &= real
                    result = result + term if node.text == "Sum" else result * term
                return result
        if node.is_call("Sum", "Integral", "Product") and self.path.power > 0:
            try:
                return self._product(node) if node.text == "Product" else self._accumulated(node)
            except numbers.Undefined as reason:  # of a factor, or beyond the bounds
                raise Undecided(str(reason)) from None
        return self._crude(node, {variable: self.expand(name(variable)).range()})

    def _product(self, node: Node) -> Expansion:
        index, low, high = node.args[1].args
        first, last = self.expand(low), self.expand(high)
        if not (self._is_whole(first) and self._is_whole(last) and self._sign(last - first) > 0):
            raise Undecided("the range of an inner product is uncertain")
        return self.expand(closed_product(node.args[0], index.text, low, high))

    def _accumulated(self, node: Node) -> Expansion:
        """An inner sum or integral whose body separates, as a difference of tails."""
        variable, discrete = self.path.variable, node.text == "Sum"
        index, low, high = node.args[1].args
        if index.text == variable:
            raise Undecided("an inner variable hides the outer one")
        factor, body = separated(node.args[0], variable, index.text)

        def tail(start: Node) -> Expansion:
            if start == name("oo"):
                return self.frame.constant(ZERO)
            if variable not in free_names(start):
                return self.expand(node.with_args(body, Node("list", (index, start, name("oo")))))
            place = self.expand(start)
            speed = place.coefficient(Scale(1))
            linear = not place.error and all(s in (STEADY, Scale(1)) for s, _ in place.terms)
            if not (linear and self._sign(place) == sign_of(speed) == 1):
                raise Undecided("an inner bound does not rise linearly")
            if discrete and not (speed == 1 and self._is_whole(place)):
                raise Undecided("an inner bound skips terms")
            # An integrand must be expanded between the integers too.
            path = replace(self.path, discrete=discrete)
            values, real = expand(substitute(body, {index.text: start}), path, self.at, self.frame)
            self.real &= real
            return values.tail(discrete).scaled(speed)

        if variable not in free_names(node.args[1]):
            return self.expand(factor) * self.expand(node.with_args(body, node.args[1]))
        end = Node("+", (high, number(1))) if discrete and high != name("oo") else high
        if end != high and self._sign(self.expand(Node("-", (end, low)))) < 0:
            raise Undecided("an inner sum is empty")
        return self.expand(factor) * (tail(low) - tail(end))

    def _function(self, function: str, args: list[Expansion]) -> Expansion:
        x, y = args[0], args[-1]
        match function:
            case "exp":
                return self._exp(x)
            case "log":
                factor, logarithm = x.split_log()
                return logarithm + self._constant(numbers.log(factor, self.at.analytic))
            case "sqrt":
                return self._power(x, self.frame.constant(HALF))
            case "Abs":
                return x.scaled(fmpq(self._sign(x)))
            case "sign":
                return self.frame.constant(fmpq(self._sign(x)))
            case "Min" | "Max":
                side = -1 if function == "Min" else 1
                return reduce(lambda a, b: a if self._sign(a - b) == side else b, args)
            case "floor" | "ceiling" if self._is_whole(x):
                return x
            case "floor" | "ceiling" if self.real and not x.is_bounded() and not self.at.analytic:
                return x + self.frame.bounded(acb(arb(0, 1)))
            case "binomial":
                return self._binomial(x, y)
        if function in TABLE and TABLE[function].takes_series and x.is_bounded():
            result = x.compose(special.taylor_of(function))
            if TABLE[function].real != "everywhere":
                self.real &= is_real(numbers.smooth_function(function, [x.range()], True))
            return result
        return self._at_infinity(function, x, y)

    def _exp(self, x: Expansion) -> Expansion:
        try:
            return x.exp()
        except Undecided:  # as for exp(-exp(t)), which is below exp(-t)
            if self._sign(x + self.frame.constant(ONE, Scale(1))) > 0:
                raise
            return self.frame.bounded(acb(arb(0, 1)), exponential(LINEAR, None, -1))

    def _at_infinity(self, function: str, x: Expansion, y: Expansion) -> Expansion:
        if function in ("sin", "cos"):
            up, down = x.exp(IMAGINARY), (-x).exp(IMAGINARY)
            return (up + down).scaled(HALF) if function == "cos" else (down - up).scaled(acb(0.5j))
        if y.is_bounded():
            raise Undecided(f"{function} has no expansion")
        side = self._sign(y)
        match function:
            case "atan":
                quarter_turn = self.frame.constant(side * acb.pi() / 2)
                return quarter_turn - x.power(-ONE).compose(special.taylor_of("atan"))
            case "erf" | "erfc":
                tail = special.large_uppergamma(HALF, x * x).scaled(side / acb.pi().sqrt())
                return -tail + side if function == "erf" else tail + (1 - side)
            case "gamma" if side > 0:
                return special.large_gamma(x)
            case "harmonic" if side > 0:
                return special.large_harmonic(x)
            case "lowergamma" | "uppergamma" if side > 0 and isinstance(s := x.constant(), fmpq):
                if s > 0 or function == "uppergamma":
                    tail = special.large_uppergamma(s, y)
                    return tail if function == "uppergamma" else -tail + numbers.gamma(s)
        raise Undecided(f"{function} has no expansion")

    def _binomial(self, n: Expansion, k: Expansion) -> Expansion:
        for part in (k, n - k) if self._is_whole(n) and n.sign() > 0 else (k,):
            fixed = part.constant()
            if fixed is not None and (count := whole(fixed)) is not None and count <= MAX_TERMS:
                result = self.frame.constant(fmpq(int(count >= 0)))
                for j in range(count):
                    result *= (n - j).scaled(fmpq(1, j + 1))
                return result
        top = n.constant()
        if top is not None and self._is_whole(k) and k.sign() > 0:
            if (count := whole(top)) is not None and count >= 0 and (k - n).sign() > 0:
                return self.frame.constant(ZERO)
            return k.exp(-1) * self._gamma_quotient([k - n], [k + 1, -n])
        return self._gamma_quotient([n + 1], [k + 1, n - k + 1])

    def _gamma_quotient(self, above: list[Expansion], below: list[Expansion]) -> Expansion:
        try:
            parts = [self._function("gamma", [z]) for z in above]
            parts += [self._function("gamma", [z]).power(-ONE) for z in below]
        except numbers.Undefined as reason:  # the quotient may exist at a pole
            raise Undecided(str(reason)) from None
        return reduce(Expansion.__mul__, parts, self.frame.constant(ONE, STEADY))
