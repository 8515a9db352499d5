"""The named constants of a chain. Each may be defined by others, in any order."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from flint import fmpq

from symq.errors import InputError, unknown_name
from symq.markov.arithmetic import Number, irrational, is_rational
from symq.markov.events import blame, is_sympy, read_name
from symq.markov.expressions import compile_tree, deciding_names, expression_tree, names_in
from symq.numeric.graphs import reachable
from symq.syntax.numbers import MAX_NUMBER_BITS, is_infinity
from symq.syntax.tree import Node


class Parameters:
    """`definitions` as given, and their `values`. SymPy expressions may bring in symbols."""

    def __init__(self, definitions: Mapping[str, object]) -> None:
        self.definitions = by_name(definitions)
        self._trees: dict[str, Node] = {}
        self.values: dict[str, Number] = {}
        for name, raw in self.definitions.items():
            with blame(f"parameter {name}"):
                if is_sympy(raw):
                    self.values[name] = irrational().read(raw)
                else:
                    self._trees[name] = expression_tree(raw)
        self._uses = {name: names_in(tree) for name, tree in self._trees.items()}
        try:
            order = list(TopologicalSorter(self._uses).static_order())
        except CycleError as error:
            circle = " uses ".join(reversed(error.args[1]))
            raise InputError(f"parameter {circle}; give one of them a number") from None
        for name in order:
            if name in self._trees:
                with blame(f"parameter {name}"):
                    self.values[name] = self._evaluate(self._trees[name])

    def spelling(self, raw: str) -> str:
        """The parameter that `raw` names; letter case matters only where it tells two apart."""
        name = read_name(raw)
        similar = [known for known in self.definitions if known.casefold() == name.casefold()]
        if name in similar or len(similar) == 1:
            return name if name in similar else similar[0]
        raise unknown_name("parameter", raw, self.definitions)

    def free_of(self, fixed: Iterable[str]) -> list[str]:
        """The finite parameters that use no other, and that none of `fixed` depends on."""
        deciding = set(fixed).union(*map(deciding_names, self._trees.values()))
        needed = reachable(deciding, lambda name: self._uses.get(name, ()))
        return [
            name
            for name, raw in self.definitions.items()
            if name not in needed
            and not is_infinity(raw)
            and not self._uses.get(name, set()) & self.definitions.keys()
        ]

    def _evaluate(self, tree: Node) -> Number:
        value = compile_tree(tree, (), dict.fromkeys(self.definitions) | self.values)(())
        if is_rational(value) and fmpq(value).height_bits() > MAX_NUMBER_BITS:
            raise InputError(
                f"the value needs more than {MAX_NUMBER_BITS:,} bits; use a smaller one"
            )
        return value


def by_name(table: Mapping[str, object]) -> dict[str, object]:
    """The table with its keys spelt as in expressions."""
    named: dict[str, object] = {}
    for key, value in table.items():
        if (name := read_name(key)) in named:
            raise InputError(f"{name} is defined twice; remove one")
        named[name] = value
    return named
