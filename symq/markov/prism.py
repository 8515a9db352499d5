"""A CTMC or a DTMC in the PRISM language, restated as events."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from symq.errors import InputError
from symq.markov.chain import Chain
from symq.markov.events import Command
from symq.markov.names import as_condition, check_size, in_order, is_condition, names_in
from symq.markov.prism_listing import Line, choice, listing
from symq.markov.prism_spelling import for_storm
from symq.markov.rules import MAX_VARIABLE
from symq.syntax.tree import Node, call, name, number, substitute

MAX_EVENTS = 20_000  # of one action, for which the commands of the modules are combined

_COPY = re.compile(r"\bmodule\s+(\w+)\s*=\s*(\w+)\s*\[([^\]]*)\]")
_RANGES = {"int": (-MAX_VARIABLE, MAX_VARIABLE), "bool": (0, 1)}  # of a constant, by its type
_CONTINUOUS, _DISCRETE = r"\b(ctmc|stochastic)\b", r"\b(dtmc|probabilistic)\b"
_OTHER_TYPES = r"mdp|nondeterministic|ctmdp|ma|pomdp|pta|popta|smg|csg|lts"


class _Move(NamedTuple):
    """One update of a command, or of several commands that synchronise."""

    guard: Node
    rates: list[Node]
    assignments: dict[str, Node]
    totals: list[Node]  # for each command, the sum over all its updates

    @property
    def rate(self) -> Node:
        return _joined("*", self.rates)


def without_comments(source: str) -> str:
    return re.sub("//.*", "", source)


def prism_chain(source: str) -> Chain:
    """The chain of a model without comments."""
    kind = _CONTINUOUS if re.search(_CONTINUOUS, source) else _DISCRETE
    if not re.search(kind, source):
        found = re.search(rf"^\s*({_OTHER_TYPES})\b", source, re.MULTILINE)
        raise InputError(
            f"the model's type is {found[1] if found else 'not given'}, and symq reads only "
            "Markov chains; begin with the word ctmc for rates, or dtmc for probabilities"
        )
    # PRISM takes the type anywhere, and Storm only at the start.
    _, *lines = listing("ctmc " + for_storm(re.sub(kind, "", source, count=1)))
    return _Model(source, lines, in_steps=kind == _DISCRETE).chain()


class _Model:
    def __init__(self, source: str, lines: Sequence[str], *, in_steps: bool) -> None:
        self._in_steps = in_steps
        self._constants: dict[str, Node | None] = {}
        self._state: dict[str, Node] = {}
        self._bounds: dict[str, tuple[object, object]] = {}
        self._labels: dict[str, Node] = {}
        self._rewards: dict[str, Node] = {}
        self._formulas = _formulas(lines)
        # By action and module. The commands without an action have the empty one.
        self._moves: dict[str, dict[str, list[_Move]]] = {}
        self._guards: dict[str, dict[str, list[Node]]] = {}  # one for each command
        self._copies = {copy: (base, pairs) for copy, base, pairs in _COPY.findall(source)}
        remaining = iter(lines)
        for text in remaining:
            self._read(Line(text), remaining)

    def chain(self) -> Chain:
        choices = self._choices() if self._in_steps else None
        events = [
            Command(
                action or module,
                when=move.guard,
                rate=move.rate,
                then=move.assignments,
                factors=move.rates,
                choices=choices,
                totals=move.totals,
            )
            for action in self._moves
            for module, move in self._combined(action)
        ]
        return Chain(self._state, events, self._constants, self._names(), self._bounds)

    def _read(self, line: Line, remaining: Iterator[str]) -> None:
        def until(end: str) -> list[Line]:
            return list(map(Line, iter(remaining.__next__, end)))

        match line.take():
            case "const":
                kind, constant = line.take(), line.take()
                if kind in _RANGES:
                    self._bounds[constant] = _RANGES[kind]
                self._constants[constant] = self._expression(line) if line.skip("=") else None
            case "global":
                self._variable(line, self._formulas)
            case "module":
                self._module(line.take(), until("endmodule"))
            case "rewards":
                title = "reward" if line.at_end() else line.take().strip('"')
                self._rewards.setdefault(title, self._reward(until("endrewards")))
            case "label":
                label = line.take().strip('"')
                line.expect("=")
                self._labels[label] = as_condition(self._expression(line))
            case "init":
                self._start(self._expression(until("endinit")[0]))
            case "formula":
                pass
            case other:
                raise InputError(f"symq does not read PRISM's `{other}`; write the model without")

    def _expression(self, line: Line, formulas: Mapping[str, Node] | None = None) -> Node:
        return substitute(line.expression(), self._formulas if formulas is None else formulas)

    def _variable(self, line: Line, formulas: Mapping[str, Node]) -> None:
        variable, first = line.take(), number(0)
        line.expect(":")
        if is_switch := line.skip("bool"):
            first = name("False")
        elif not line.skip("int"):
            line.expect("[")
            first = self._expression(line, formulas)
            line.expect("..")
            self._bounds[variable] = first, self._expression(line, formulas)
            line.expect("]")
        if line.skip("init"):
            first = self._expression(line, formulas)
        self._state[variable] = as_condition(first) if is_switch else first

    def _module(self, module: str, lines: Sequence[Line]) -> None:
        formulas = self._formulas_in(module)
        for line in lines:
            if not line.skip("<"):
                self._variable(line, formulas)
                continue
            action, updates = line.action(">"), []
            guard = as_condition(self._expression(line, formulas))
            line.expect("->")
            while not line.skip(";"):
                rate = self._expression(line, formulas)
                line.expect(":")
                updates.append((rate, self._assignments(line, formulas)))
                line.skip("+")
            total = _sum([rate for rate, _ in updates])
            moves = [_Move(guard, [rate], assignments, [total]) for rate, assignments in updates]
            self._moves.setdefault(action, {}).setdefault(module, []).extend(moves)
            self._guards.setdefault(action, {}).setdefault(module, []).append(guard)

    def _choices(self) -> Node:
        """How many commands are enabled. Those that synchronise count once for each combination."""
        counts = []
        for action, by_module in self._guards.items():
            each = [_sum([call("Indicator", x) for x in guards]) for guards in by_module.values()]
            counts.append(_joined("*" if action else "+", each))
        return _sum(counts)

    def _formulas_in(self, module: str) -> dict[str, Node]:
        """PRISM puts formulas in before it renames a module, and Storm's listing does not."""
        if module not in self._copies:
            return self._formulas
        base, pairs = self._copies[module]
        if renamed := sorted(self._formulas.keys() & re.findall(r"\w+", pairs)):
            raise InputError(
                f"module {module} has the formula {renamed[0]} in its renaming, which PRISM and "
                "Storm read differently; write the module out"
            )
        renaming = {old: name(new) for old, new in re.findall(r"(\w+)\s*=\s*(\w+)", pairs)}
        return {key: substitute(tree, renaming) for key, tree in self._formulas_in(base).items()}

    def _assignments(self, line: Line, formulas: Mapping[str, Node]) -> dict[str, Node]:
        assignments = {}
        line.skip("true")
        while line.skip("("):
            variable = line.take()
            line.expect("'", "=")
            assignments[variable] = self._expression(line, formulas)
            line.expect(")")
            line.skip("&")
        return assignments

    def _combined(self, action: str) -> list[tuple[str, _Move]]:
        """The moves of an action, each with the name of an event that has no action.

        All the modules that know an action take part in it, and their rates multiply.
        """
        by_module = self._moves.get(action, {})
        if not action:
            return [(f"[] of {key}", move) for key, moves in by_module.items() for move in moves]
        if math.prod(map(len, by_module.values())) > MAX_EVENTS:
            raise InputError(
                f"the commands of [{action}] combine in over {MAX_EVENTS:,} ways; use fewer"
            )
        return [
            (
                action,
                _Move(
                    _joined("and", [move.guard for move in moves]),
                    [move.rate for move in moves],
                    {key: tree for move in moves for key, tree in move.assignments.items()},
                    [total for move in moves for total in move.totals],
                ),
            )
            for moves in product(*by_module.values())
            if moves
        ]

    def _reward(self, items: Sequence[Line]) -> Node:
        """What is earned per unit of time. A transition earns its reward times its rate."""
        of_states: list[Node] = []
        of_moves = [] if self._in_steps else of_states
        for item in items:
            action = item.action("]") if item.skip("[") else None
            guard = as_condition(self._expression(item))
            item.expect(":")
            value = self._expression(item)
            if action is None:
                of_states.append(choice(guard, value, number(0)))
            for _, move in self._combined(action) if action is not None else ():
                earned = Node("*", (value, move.rate))
                of_moves.append(choice(Node("and", (move.guard, guard)), earned, number(0)))
        if self._in_steps and of_moves:
            of_states.append(Node("/", (_sum(of_moves), call("Max", self._choices(), number(1)))))
        return _sum(of_states)

    def _start(self, condition: Node) -> None:
        """Take the first values from `init ... endinit`, which must fix each variable once."""
        firsts, parts = [], [as_condition(condition)]
        for part in parts:
            match part.head, part.args:
                case "and", _:
                    parts += part.args
                case "not", (Node(head="!=", args=(variable, zero)),) if zero == number(0):
                    firsts.append((variable.text, name("False")))
                case "!=", (variable, zero) if zero == number(0) and self._is_switch(variable):
                    firsts.append((variable.text, name("True")))
                case "=", (variable, first) if names_in(first).isdisjoint(self._state):
                    firsts.append((variable.text, first))
                case "=", (first, variable) if names_in(first).isdisjoint(self._state):
                    firsts.append((variable.text, first))
                case _:
                    firsts.append(("", part))
        if sorted(variable for variable, _ in firsts) != sorted(self._state):
            raise InputError(
                "a chain has one start, so `init ... endinit` must give each variable one value, "
                "as in a=0 & b=2"
            )
        for key, first in firsts:
            self._state[key] = as_condition(first) if self._is_switch(name(key)) else first

    def _is_switch(self, variable: Node) -> bool:
        return variable.text in self._state and is_condition(self._state[variable.text])

    def _names(self) -> list[tuple[str, Node]]:
        """Rewards and labels go before formulas, and after variables and constants."""
        taken = {*self._state, *self._constants}
        numbers = {key: f for key, f in self._formulas.items() if not is_condition(f)}
        conditions = {key: f for key, f in self._formulas.items() if is_condition(f)}
        for key, tree in self._rewards.items():
            numbers[f"{key}_reward" if key in taken else key] = tree
        for key, tree in (self._built_in_labels() | self._labels).items():
            conditions[f"{key}_label" if key in taken else key] = tree
        return [*numbers.items(), *conditions.items()]

    def _built_in_labels(self) -> dict[str, Node]:
        """`init` holds in the first state, and `deadlock` where nothing can happen."""

        def can_move(moves: Sequence[_Move]) -> Node:
            enabled = [Node("and", (m.guard, Node("!=", (m.rate, number(0))))) for m in moves]
            return _joined("or", enabled or [name("False")])

        actions = [
            _joined("and" if action else "or", list(map(can_move, by_module.values())))
            for action, by_module in self._moves.items()
        ]
        firsts = [Node("=", (name(key), first)) for key, first in self._state.items()]
        labels = {
            "init": _joined("and", firsts or [name("True")]),
            "deadlock": Node("not", (_joined("or", actions or [name("False")]),)),
        }
        return {key: tree for key, tree in labels.items() if key not in self._formulas}


def _formulas(lines: Sequence[str]) -> dict[str, Node]:
    """The formulas, each with the others put in."""
    written = {}
    for line in map(Line, lines):
        if line.skip("formula"):
            formula = line.take()
            line.expect("=")
            written[formula] = line.expression()
    formulas: dict[str, Node] = {}
    for key in in_order({key: names_in(tree) for key, tree in written.items()}, "formula"):
        formulas[key] = check_size(substitute(written[key], formulas))
    return formulas


def _sum(parts: Sequence[Node]) -> Node:
    return _joined("+", parts or [number(0)])


def _joined(sign: str, parts: Sequence[Node]) -> Node:
    """The parts in order, as a tree that stays shallow."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return Node(sign, (_joined(sign, parts[:half]), _joined(sign, parts[half:])))
