"""Sums, products without a sign, quotients and powers. `expressions` supplies the operands."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial, reduce
from typing import Self

from symq.manuscripts.notation import dots
from symq.manuscripts.notation.cursor import (
    CLOSERS,
    Choices,
    Cursor,
    Unreadable,
    Usage,
    spelled,
    split,
)
from symq.manuscripts.notation.layout import RELATIONS
from symq.manuscripts.notation.ranges import as_comparisons, shape
from symq.manuscripts.notation.unknowns import ONE, ZERO, binary, is_unknown, occurs, replaced
from symq.manuscripts.source.tokens import Token
from symq.syntax.tree import RELATIONS as COMPARISONS
from symq.syntax.tree import (
    Node,
    applied_names,
    call,
    chained,
    free_names,
    name,
    number,
    substitute,
)

_ENDS = {"", "+", "-", ",", ";", r"\wedge", r"\vee", *CLOSERS, *RELATIONS}
_BIG = (r"\sum", r"\prod", r"\int", "lim")
_EXTREMA = {r"\wedge": "Min", r"\vee": "Max"}
_INFIXES = {r"\choose": partial(call, "binomial"), r"\over": partial(binary, "/")}
EULER = call("exp", ONE)


class Arithmetic(Cursor, ABC):
    def __init__(self, tokens: Sequence[Token], usage: Usage, choices: Choices, path: str) -> None:
        super().__init__(tokens)
        self.usage, self.choices, self._path = usage, choices, path
        self.bars = 0  # absolute values that are open
        self._parts = 0

    @abstractmethod
    def operand(self) -> Node:
        """A number, name, bracket, fraction or operator with what it applies to."""

    def usual(self, ambiguity: str) -> bool:
        """The choice at an ambiguity that concerns this place only."""
        return self.choices.usual(f"{ambiguity} at {self._path}.{self.position}")

    def inner(self, tokens: Sequence[Token]) -> Self:
        self._parts += 1
        return type(self)(tokens, self.usage, self.choices, f"{self._path}.{self._parts}")

    def read(self, tokens: Sequence[Token]) -> Node:
        """All of `tokens` as one expression."""
        for command, combine in _INFIXES.items():
            if len(parts := split(tokens, command)) == 2:
                return combine(*map(self.read, parts))
        reader = self.inner(tokens)
        result = reader.expression()
        for sign, function in _EXTREMA.items():
            while reader.take(sign):
                result = call(function, result, reader.expression())
        if reader.rest():
            raise Unreadable(f"{reader.peek().text} in this place")
        return result

    def read_list(self, tokens: Sequence[Token]) -> list[Node]:
        return [self.read(part) for part in split(tokens, ",", ";")]

    def condition(self, tokens: Sequence[Token]) -> Node:
        """Relations, perhaps in chains or between tuples, that commas, "and" or "or" join."""
        if len(cases := split(tokens, "or", r"\lor")) > 1:
            return chained("or", map(self.condition, cases))
        found: list[Node] = []
        for part in split(as_comparisons(tokens), ",", "and", r"\cap", r"\land"):
            signs = [t.text for t in part if t.text in COMPARISONS]
            sides = split(part, *COMPARISONS)
            if len(sides) != len(signs) + 1 or not signs:
                raise Unreadable("a condition that is no comparison")
            if re.fullmatch(r"\([^()]+,[^()]+\)=\([^()]+,[^()]+\)", shape(part)):
                left, right = (self.read_list(side[1:-1]) for side in sides)
                if len(left) != len(right):
                    raise Unreadable("tuples of different lengths")
                found += map(partial(binary, "="), left, right)
            else:
                values = list(map(self.read, sides))
                found += map(binary, signs, values, values[1:])
        return chained("and", found)

    def expression(self) -> Node:
        terms = [self._extremum()]
        while self.at("+", "-"):
            terms.append(self._extremum())
        terms = [dots.DOTS if term.args == (dots.DOTS,) else term for term in terms]
        return reduce(_plus, self._filled("Sum", terms))

    def _extremum(self) -> Node:
        """A term. Less usually a wedge binds more tightly than a sum, as in a - (b ∧ c)."""
        term = self.signed_term()
        while self.at(*_EXTREMA) and not self.choices.usual("reach of a wedge"):
            function, other = _EXTREMA[self.next().text], self.term()
            if term.head == "neg":
                term = term.with_args(call(function, term.args[0], other))
            else:
                term = call(function, term, other)
        return term

    def signed_term(self) -> Node:
        is_negative = False
        while self.at("+", "-"):
            is_negative ^= self.next().text == "-"
        term = self.term()
        if self.take(r"\dots"):  # a + b + c \dots
            self.tokens[self.position - 1 : self.position] = [Token("+"), Token(r"\dots")]
            self.position -= 1
        return Node("neg", (term,)) if is_negative else term

    def scope_of(self, *variables: Node) -> Node:
        """What a sum or limit applies to: a term, and those after it that have its variable."""
        body = self.signed_term()
        while self.at("+", "-"):
            start, parts = self.position, self._parts
            term = self.signed_term()
            if not any(occurs(each, term) for each in variables) or not self.usual("scope"):
                self.position, self._parts = start, parts
                break
            body = _plus(body, term)
        return body

    def at_factor(self) -> bool:
        while self.peek().kind == "gap":
            self.next()
        if self.at(r"\quad") and self.peek(1).text in ("+", "-", "*"):
            self.next()
        if self.at("|"):
            return not self.bars and self.peek(1).text not in ("_", "^")
        return not self.at(*_ENDS, "*", r"\ast", "/")

    def term(self) -> Node:
        factors = [self.factor()]
        while True:
            if self.at("*", r"\ast"):
                may_convolve = self.next().text != "*" and factors[-1].head in ("name", "apply")
                self.choices.has_words |= may_convolve
                factors.append(self._signed_factor())
            elif self.take("/"):
                dividend = chained("*", self._filled("Product", factors))
                factors = [binary("/", dividend, self._divisor())]
            elif self.at(r"\dots") and self.peek(1).text in _ENDS and len(factors) < 3:
                break
            elif self.at_factor():
                factors.append(self.factor())
            elif self.at("|") and not self.bars:
                self.next()
                factors = [self.evaluated(chained("*", factors))]
            else:
                break
        return chained("*", self._filled("Product", factors) if factors[1:] else factors)

    def _filled(self, operator: str, items: list[Node]) -> list[Node]:
        self.choices.is_guess |= dots.DOTS in items
        return dots.filled(operator, items) if dots.DOTS in items else items

    def _signed_factor(self) -> Node:
        return Node("neg", (self.factor(),)) if self.take("-") else self.factor()

    def _divisor(self) -> Node:
        """N/2λ mostly divides by 2λ, while 1/2 x and x^k/k! e^x mostly do not."""
        is_fraction = self.tokens[self.position - 2].text.isdecimal()
        factors = [self._signed_factor()]
        while self.at_factor() and not self.at(*_BIG, r"\dots"):
            is_simple = self.peek().kind == "name" and factors[-1].head in ("number", "name")
            is_likely = is_simple and not (is_fraction and factors[0].head == "number")
            if self.usual("slash") != is_likely:
                break
            factors.append(self.factor())
        return chained("*", factors)

    def run(self) -> Node:
        """What a function without brackets applies to, as in log 2x."""
        factors = [self._signed_factor()]
        while self.at_factor() and self.peek().kind != "operator" and not self.at(*_BIG):
            is_likely = factors[-1].head == "number" or self.peek().kind == "name"
            if self.usual("argument") != is_likely:
                break
            factors.append(self.factor())
        return chained("*", factors)

    def factor(self) -> Node:
        if self.take(r"\dots"):
            return dots.DOTS
        value = self.operand()
        while True:
            if self.take("^"):
                value = self.raised(value, self.argument())
            elif self.take("!"):
                if self.at("!"):
                    raise Unreadable("a double factorial")
                value = call("factorial", value)
            elif self.take(r"\%"):
                value = binary("/", value, number(100)) if self.choices.usual("percent") else value
            else:
                return value

    def raised(self, base: Node, exponent: Sequence[Token]) -> Node:
        if spelled(exponent) == "+":
            return call("Max", base, ZERO)
        if spelled(exponent) in (r"\top", r"\intercal", "T") and base != EULER:
            if spelled(exponent) != "T" or self.choices.has_matrices:
                raise Unreadable("a transpose")
            self.choices.is_guess = True
        power = self.read(exponent)
        return call("exp", power) if base == EULER else binary("^", base, power)

    def evaluated(self, body: Node) -> Node:
        """`body` with the bounds of an evaluation bar or bracket put in."""
        low, high = self.scripts()
        if low and not high and re.search("=.*=|^n_.*=", shape(low)):  # as in z_1 = z_2 = 1
            for *variables, point in (map(self.read, split(x, "=")) for x in split(low, ",")):
                if not variables or not all(is_unknown(x) and occurs(x, body) for x in variables):
                    raise Unreadable("an evaluation bar on an expression that hides its variable")
                body = substitute(body, {x.text: point for x in variables if not x.args})
                body = replaced(body, {x: point for x in variables if x.args})
            return body
        ends = [split(end, "=") for end in (high, low) if end]
        named = {spelled(end[0]) for end in ends if len(end) == 2}
        values = [self.read(end[-1]) for end in ends]
        candidates = named or free_names(body).difference(*map(free_names, values))
        usual = [letter for letter in "xtuysz" if letter in candidates]
        if len(candidates) != 1 and not usual:
            raise Unreadable("an evaluation bar whose variable is not named")
        if len(candidates) > 1:
            self.choices.is_guess = True
        is_first = len(usual) < 2 or self.usual("variable")
        variable = usual[0 if is_first else 1] if usual else min(candidates)
        if variable not in free_names(body) or not low:
            raise Unreadable("an evaluation bar on an expression that hides its variable")

        def at(value: Node) -> Node:
            if name("oo") in value.walk():
                return call("Limit", body, name(variable), value)
            if applied_names(body):
                return substitute(body, {variable: value})
            return call("Subs", body, name(variable), value)

        return chained("-", map(at, values))


def _plus(left: Node, right: Node) -> Node:
    return binary("-", left, right.args[0]) if right.head == "neg" else binary("+", left, right)
