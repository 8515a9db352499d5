"""The named constants of a chain. Each may be defined by others, in any order."""

from collections.abc import Collection, Iterable, Mapping
from types import ModuleType
from typing import Any

from flint import fmpq

from symq.errors import InputError, error_context, unknown_name
from symq.markov.arithmetic import Number, Varying, is_rational, is_symbolic
from symq.markov.events import is_symbol, read_name, read_tree
from symq.markov.expressions import Unset, compared_names, compile_tree
from symq.markov.names import Definitions, Names, as_number, in_order, is_condition, names_in
from symq.numeric.graphs import reachable
from symq.syntax.numbers import MAX_NUMBER_BITS, is_infinity, is_sympy
from symq.syntax.tree import Node, substitute


class Parameters:
    """The `definitions` of the parameters, and their `values`, by name.

    `parts` are all else that the user wrote. A SymPy symbol in them that is neither defined nor
    one of the `variables` is a parameter that stands for itself. A key of `given` may also be an
    unspecified function, an indexed symbol, or one value of either. A parameter that is given
    as None is `unset`, and so are those that use it. Texts may use the named `expressions`, and
    the `switches`, which are the variables that are true or false, as conditions.
    """

    def __init__(
        self,
        given: Mapping[Any, object],
        parts: Iterable[object],
        variables: Collection[str],
        expressions: Definitions = (),
        switches: Collection[str] = (),
    ) -> None:
        self.given, self._variables = dict(given), variables
        self._expressions, self.switches = expressions, switches
        self._parts = [part for part in (*parts, *given, *given.values()) if is_sympy(part)]
        self.symbols = _sympy().symbols_by_name(self._parts) if self._parts else {}
        self.definitions = by_name({k: raw for k, raw in given.items() if not _is_function(k)})
        for name, namesakes in self.symbols.items():
            if name not in self.definitions and name not in variables:
                self.definitions[name] = _sympy().only_symbol(namesakes)
        self._trees: dict[str, Node] = {}
        self._uses: dict[str, set[str]] = {}
        self._checked: set[tuple[str, Number]] = set()
        for name, raw in self.definitions.items():
            with error_context(f"parameter {name}"):
                self._read(name, raw)
        self.values: dict[str, Number] = {}
        for name in in_order(self._uses, "parameter"):
            with error_context(f"parameter {name}"):
                self.values[name] = self._evaluate(name)
            if not isinstance(self.values[name], Unset):
                self.check(name, self.values[name])
        self.unset = {name for name, value in self.values.items() if isinstance(value, Unset)}
        self.symbolic = {name for name, value in self.values.items() if is_symbolic(value)}
        self._functions = {}
        for key in filter(_is_function, given):
            with error_context(f"parameter {key}"):
                self._functions[key] = _sympy().function_value(given[key], self.values)
        self._names = self._read_names()

    def including(self, *parts: object) -> "Parameters":
        """These parameters, and any that the symbols of `parts` add."""
        if not any(map(is_sympy, parts)):
            return self
        return Parameters(
            self.given, [*self._parts, *parts], self._variables, self._expressions, self.switches
        )

    def expression(self, raw: object) -> Node:
        if is_sympy(raw):
            return self._sympy_tree(raw, is_condition=False)
        return self._names.expression(raw)

    def condition(self, raw: object) -> Node:
        if is_sympy(raw):
            return self._sympy_tree(raw, is_condition=True)
        return self._names.condition(raw)

    def new_value(self, variable: str, raw: object) -> Node:
        """The `expression` for a variable; a switch may also take a condition."""
        if variable in self.switches and not is_sympy(raw):
            return self._names.value(raw)
        return self.expression(raw)

    def check(self, name: str, value: Number) -> None:
        """Refuse a value that the assumptions on a symbol of this name rule out."""
        if isinstance(value, Varying):
            return  # its states are checked when they are visited
        if name in self.symbols and (name, value) not in self._checked:
            for symbol in self.symbols[name]:
                _sympy().check_assumptions(symbol, value)
            self._checked.add((name, value))

    def keyed(self, changes: Iterable[tuple[object, object]]) -> dict[Any, object]:
        """Values for some parameters, under the keys that those have in `given`."""
        pairs = [(self._key(key), raw) for key, raw in changes]
        if len(dict(pairs)) < len(pairs):
            raise InputError("a parameter is given in two spellings; remove one")
        return dict(pairs)

    def free_of(self, fixed: Iterable[str]) -> list[str]:
        """The finite parameters that use no other, and that none of `fixed` depends on."""
        deciding = set(fixed).union(*map(compared_names, self._trees.values()))
        for name, tree in self._names.defined():
            if name in deciding:
                deciding |= names_in(tree)
            elif name not in ("deadlock", "deadlock_label"):  # PRISM's compares every rate with 0
                deciding |= compared_names(tree)
        needed = reachable(deciding, lambda name: self._uses.get(name, ()))
        return [
            name
            for name, raw in self.definitions.items()
            if name not in needed
            and not is_infinity(raw)
            and not self._uses[name] & self.definitions.keys()
        ]

    def abbreviations(self) -> dict[str, Node]:
        """The named expressions, and the parameters that use others or are irrational or infinite.

        They are written out in the remaining parameters.
        """
        trees: dict[str, Node] = {}
        for name, value in self.values.items():
            if self._uses[name] or not (is_rational(value) or name in self.symbolic | self.unset):
                tree = self._trees.get(name) or _sympy().from_sympy(self.definitions[name])
                trees[name] = substitute(tree, trees)
            elif name in self.symbolic and not is_symbol(value):
                raise InputError(f"parameter {name} is defined by itself; rename the symbol")
        return trees | {key: substitute(as_number(x), trees) for key, x in self._names.defined()}

    def _sympy_tree(self, raw: object, *, is_condition: bool) -> Node:
        from symq.markov.sympy_input import sympy_tree

        return sympy_tree(raw, self.symbolic, self._functions, is_condition=is_condition)

    def _key(self, raw: object) -> object:
        """The key that `raw` means. Letter case matters only where it tells two names apart."""
        if _is_function(raw):
            return raw
        keys: dict[str, object] = _sympy().functions_by_name(self._parts) if self._parts else {}
        keys |= {name: self.symbols[name][0] for name in self.definitions if name in self.symbols}
        keys |= {read_name(key): key for key in self.given if not _is_function(key)}
        name = raw if isinstance(raw, str) and raw in keys else read_name(raw)
        similar = [known for known in keys if known.casefold() == name.casefold()]
        if name in similar or (len(similar) == 1 and not is_symbol(raw)):
            return keys[name if name in similar else similar[0]]
        raise unknown_name("parameter", raw, keys)

    def _read(self, name: str, raw: object) -> None:
        if raw is None:
            self._uses[name] = set()
            return
        if not is_sympy(raw):
            self._trees[name] = Names(self.definitions).value(raw)
            self._uses[name] = names_in(self._trees[name])
            if varying := sorted(self._uses[name].intersection(self._variables)):
                raise InputError(f"{varying[0]} is not constant; move {name} to the expressions")
            return
        # In its own definition, as in lam = 2*lam, a parameter's symbol stays a symbol.
        self._uses[name] = _sympy().symbols_by_name([raw]).keys() - {name}
        if varying := sorted(self._uses[name] - self.definitions.keys()):
            raise InputError(f"{varying[0]} is not constant; write the expression in the event")

    def _read_names(self) -> Names:
        truths = {name for name, value in self.values.items() if value in (0, 1)}
        names = Names({*truths, *self.unset, *self.switches}, self._expressions)
        for name, tree in names.defined():
            if name in self.values or name in self._variables:
                raise InputError(f"the name {name} is taken; give the expression another")
            with error_context(f"expression {name}"):
                compile_tree(tree, tuple(self._variables), self.values)  # refuses unknown names
        return names

    def _evaluate(self, name: str) -> Number:
        if self.definitions[name] is None:
            return Unset(name)
        for used in sorted(self._uses[name]):
            if isinstance(unset := self.values.get(used), Unset):
                return unset
        if name not in self._trees:
            return _sympy().value_of(self.definitions[name], self.values, {})
        constants = dict.fromkeys(self.definitions) | self.values
        value = compile_tree(self._trees[name], (), constants)(())
        if is_rational(value) and fmpq(value).height_bits() > MAX_NUMBER_BITS:
            raise InputError(
                f"the value needs more than {MAX_NUMBER_BITS:,} bits; use a smaller one"
            )
        return value


def switches_in(state: Mapping[Any, object]) -> set[str]:
    """The variables whose first value is true or false."""
    switches = set()
    for variable, first in by_name(state).items():
        with error_context(f"state variable {variable}"):
            if not is_sympy(first) and is_condition(read_tree(first)):
                switches.add(variable)
    return switches


def by_name(table: Mapping[Any, object]) -> dict[str, object]:
    """The table with its keys spelt as in expressions."""
    named: dict[str, object] = {}
    for key, value in table.items():
        if (name := read_name(key)) in named:
            raise InputError(f"{name} is defined twice; remove one")
        named[name] = value
    return named


def _is_function(key: object) -> bool:
    return is_sympy(key) and not is_symbol(key)


def _sympy() -> ModuleType:
    """Imported on first use, so that a chain in text does not wait for SymPy."""
    from symq.markov import sympy_input

    return sympy_input
