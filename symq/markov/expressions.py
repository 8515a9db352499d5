"""Compile the tree of an expression or a condition to a function of the state."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cmp_to_key, partial
from operator import itemgetter
from typing import Any, NoReturn

from symq.errors import InputError, quoted, unknown_name
from symq.functions import TABLE
from symq.markov import arithmetic
from symq.markov.arithmetic import (
    Number,
    Varying,
    compare,
    divide,
    floor,
    irrational,
    multiply,
    subtract,
)
from symq.markov.names import TRUTH_VALUES, names_in
from symq.syntax.tree import RELATION_SIGNS, RELATIONS, Node

State = tuple[int, ...]
Compiled = Callable[[State], Any]

_MAX_REMEMBERED = 10_000
_BUILT_IN = {"oo": math.inf, **TRUTH_VALUES}
_OPERATORS: dict[str, Callable[[Number, Number], Number]] = {
    "+": arithmetic.add, "-": subtract, "*": multiply, "/": divide, "^": arithmetic.power,
}  # fmt: skip
_SMOOTH = [name for name, each in TABLE.items() if not each.kinked]
_STEPPED: dict[str, Callable[..., Number]] = {
    "Min": lambda *values: min(values, key=cmp_to_key(compare)),
    "Max": lambda *values: max(values, key=cmp_to_key(compare)),
    "Abs": lambda x: multiply(compare(x, 0), x),
    "sign": lambda x: compare(x, 0),
    "floor": floor,
    "ceiling": lambda x: subtract(0, floor(subtract(0, x))),
    "Mod": lambda x, y: subtract(x, multiply(y, floor(divide(x, y)))),
    "KroneckerDelta": lambda x, y: int(compare(x, y) == 0),
    "Indicator": int,
}
FUNCTIONS = (*_STEPPED, "Piecewise", *filter(str.isidentifier, _SMOOTH), "hyper")


@dataclass(unsafe_hash=True)
class SympyPart(Node):
    """A call that stands for a part of a SymPy expression; its arguments are that part's names."""

    evaluate: Callable[..., Number] = field(kw_only=True)


@dataclass(frozen=True)
class Unset:
    """In place of a constant that has no value, for want of that of `parameter`."""

    parameter: str

    def refuse(self, _: State) -> NoReturn:
        raise InputError(f"{self.parameter} has no value; give it one, as in {self.parameter}=2")


def compared_names(node: Node) -> set[str]:
    """The names that are compared, rounded or counted with, and so cannot stay symbols."""
    if node.head in RELATIONS or node.is_call(*_STEPPED):
        return names_in(node)
    names: set[str] = set().union(*map(compared_names, node.args))
    if node.is_call(*_SMOOTH) and not isinstance(node, SympyPart):
        arguments = dict(zip(TABLE[node.text].letters, node.args, strict=True))
        names |= names_in(*(arguments[each] for each in TABLE[node.text].counted.split()))
    return names


def compile_tree(node: Node, variables: Sequence[str], constants: Mapping[str, Number]) -> Compiled:
    """A function of the values of `variables`. Unknown names and functions are refused now."""
    function = _Compiler(variables, constants).build(node)
    names = names_in(node)
    used = [place for place, variable in enumerate(variables) if variable in names]
    key_of: Compiled = itemgetter(*used) if used else lambda _: None
    known: dict[object, Number] = {}

    def remembering(state: State) -> Number:
        # Most expressions read few of the variables, so the same values come back.
        if (key := key_of(state)) in known:
            return known[key]
        value = function(state)
        if len(known) < _MAX_REMEMBERED:
            known[key] = value
        return value

    return remembering


class _Compiler:
    def __init__(self, variables: Sequence[str], constants: Mapping[str, Number]) -> None:
        self._variables = variables
        self._constants = {**_BUILT_IN, **constants}

    def build(self, node: Node) -> Compiled:
        if node.head == "number":
            return _constant(arithmetic.from_fraction(node.value))
        if node.head == "name":
            return self._name(node.text)
        if node.is_call("Piecewise"):
            return self._piecewise(node)
        if node.head == "call":
            function, operands = _function(node), list(map(self.build, node.args))
            return lambda state: function(*[operand(state) for operand in operands])
        left = self.build(node.args[0])
        if node.head == "neg":
            return lambda state: subtract(0, left(state))
        if node.head == "not":
            return lambda state: not left(state)
        right = self.build(node.args[1])
        if node.head == "and":
            return lambda state: left(state) and right(state)
        if node.head == "or":
            return lambda state: left(state) or right(state)
        if signs := RELATION_SIGNS.get(node.head):
            return lambda state: compare(left(state), right(state)) in signs
        operation = _OPERATORS[node.head]
        return lambda state: operation(left(state), right(state))

    def _name(self, text: str) -> Compiled:
        if text in self._variables:
            return itemgetter(self._variables.index(text))
        if text in self._constants:
            value = self._constants[text]
            return value.refuse if isinstance(value, Unset) else _constant(value)
        if text == "pi":
            return _constant(irrational().PI)
        own = [known for known in self._constants if known not in _BUILT_IN]
        raise unknown_name("name", text, [*self._variables, *own])

    def _piecewise(self, node: Node) -> Compiled:
        pieces = [tuple(map(self.build, piece.args)) for piece in node.args]

        def choose(state: State) -> Number:
            for value, condition in pieces:
                if condition(state):
                    return value(state)
            raise InputError(f"no piece of {quoted(node)} applies; end it with (value, True)")

        return choose


def _constant(value: Number) -> Compiled:
    return lambda _: value


def _of_numbers(node: Node, function: Callable[..., Number], *operands: Number) -> Number:
    varying = next((operand for operand in operands if isinstance(operand, Varying)), None)
    if varying is None:
        return function(*operands)
    if len(operands) == 1 and not isinstance(node, SympyPart):
        if node.is_call("exp"):
            return varying.exponential(function)
        if node.is_call("sqrt", "log"):
            return varying.concave(function)
    raise varying.irregular(node.text)


def _function(node: Node) -> Callable[..., Number]:
    if isinstance(node, SympyPart):
        return partial(_of_numbers, node, node.evaluate)
    if node.text in _STEPPED:
        return _STEPPED[node.text]
    if node.is_call(*_SMOOTH):
        return partial(_of_numbers, node, partial(irrational().call, node))
    raise InputError(f"a chain cannot use {node.text}; use one of {', '.join(FUNCTIONS)}")
