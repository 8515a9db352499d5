"""The user's SymPy symbols and functions: their names in trees, and what they assume."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy
from sympy.core.assumptions import StdFactKB
from sympy.core.function import AppliedUndef

from symq.errors import InputError, quoted
from symq.syntax.from_sympy import from_sympy, property_of, renamed_in
from symq.syntax.matrix_symbols import with_matrices
from symq.syntax.shapes import Matrices, has_matrices
from symq.syntax.statements import Declaration
from symq.syntax.symbolic import to_sympy
from symq.syntax.tokens import spelling
from symq.syntax.tree import CONSTANTS, RELATIONS, Node, applied, call, fresh_name, name

# The strongest come first, so that what follows from them need not be stated.
_KEPT = (
    "zero", "positive", "negative", "nonnegative", "nonpositive", "even", "odd", "integer",
    "noninteger", "nonzero",
)  # fmt: skip
_RELATIONS = dict(zip(RELATIONS, ("Eq", "Ne", "Lt", "Le", "Gt", "Ge"), strict=True))


class ForAll(sympy.logic.boolalg.Boolean):  # type: ignore[misc]
    """A SymPy statement that holds for all values of some variables.

    Each of the `ranges` is `(k, low, high)` for whole numbers, or a symbol for all the values
    that its assumptions allow.

    >>> from sympy import Eq, Function, oo, symbols
    >>> k, rho = symbols("k rho")
    >>> p = Function("p")
    >>> ForAll(Eq(p(k + 1), rho*p(k)), (k, 0, oo)).free_symbols
    {rho}
    """

    def __new__(cls, statement: Any, *ranges: Any) -> Any:
        spans = [
            sympy.Tuple(*map(_not_text, each)) if isinstance(each, tuple | list) else each
            for each in ranges
        ]
        for span in spans:
            variable = span[0] if isinstance(span, sympy.Tuple) and len(span) == 3 else span
            if not isinstance(variable, sympy.Symbol):
                raise InputError(f"{quoted(span)} is no range; write (k, low, high) or a symbol")
        return super().__new__(cls, *sympy.Tuple(_not_text(statement)), *spans)

    @property
    def free_symbols(self) -> set[Any]:
        free = set(self.args[0].free_symbols)
        for span in reversed(self.args[1:]):
            variable, *ends = span if isinstance(span, sympy.Tuple) else [span]
            free = (free - {variable}).union(*(end.free_symbols for end in ends))
        return free


class Entries(sympy.Lambda):  # type: ignore[misc]
    """A function that is indexed as well as called, so that it can replace an `IndexedBase`."""

    # `Indexed` looks an entry up only in what is iterable. The rest of SymPy must not iterate it.
    _iterable = False

    def __getitem__(self, indices: Any) -> Any:
        return self(*indices) if isinstance(indices, tuple | list) else self(indices)

    def __iter__(self) -> Any:
        raise TypeError("a sequence without end cannot be listed; index it")


@dataclass(frozen=True)
class UserSymbols:
    variables: Mapping[str, Any] = field(default_factory=dict)
    functions: Mapping[str, Any] = field(default_factory=dict)
    bound: Mapping[str, Any] = field(default_factory=dict)  # these assume nothing
    matrices: Matrices = ()

    def read(self, value: Any, parameters: Collection[Any] = ()) -> tuple[UserSymbols, Node]:
        """The tree of a SymPy object, and the table with its symbols added."""
        indexed = {each.base for each in value.atoms(sympy.Indexed)}
        sides = {limit.args[3] for limit in value.atoms(sympy.Limit)}  # SymPy keeps them as symbols
        symbols = value.atoms(sympy.Symbol) - sides - {base.label for base in indexed}
        free = symbols & value.free_symbols - set(parameters)
        variables, bound = dict(self.variables), dict(self.bound)
        names: dict[Any, str] = {}
        known = {symbol: text for text, symbol in variables.items()}
        for symbol in sorted(symbols, key=lambda s: (s not in known, s not in free, *_order(s))):
            text = known.get(symbol) or spelling(symbol.name)
            other = variables.get(text, symbol) if symbol in free else symbol
            if other != symbol and other not in symbols and not symbol.is_Dummy:
                raise _namesake(symbol.name)
            if text in (*CONSTANTS, *names.values()) or other != symbol:
                text = fresh_name(text, {*variables, *names.values(), *map(str, symbols)})
            names[symbol] = text
            (variables if symbol in free else bound)[text] = symbol
        for matrix in value.atoms(sympy.MatrixSymbol):
            if variables.setdefault(spelling(matrix.name), matrix) != matrix:
                raise _namesake(matrix.name)
        functions = dict(self.functions)
        for function in indexed | {each.func for each in value.atoms(AppliedUndef)}:
            if functions.setdefault(function.name, function) != function:
                raise _namesake(function.name)
        renamed = {
            symbol: sympy.Symbol(text, **symbol.assumptions0)
            for symbol, text in names.items()
            if text != symbol.name or symbol.is_Dummy
        }
        table = replace(self, variables=variables, functions=functions, bound=bound)
        return table, _statement(renamed_in(value, renamed))

    def declared_matrices(self) -> list[Declaration]:
        return [
            Declaration(text, frozenset({"matrix"}), tuple(map(from_sympy, each.shape)))
            for text, each in sorted(self.variables.items())
            if isinstance(each, sympy.MatrixSymbol)
        ]

    def assumptions_on(self, variables: Iterable[str]) -> list[Node]:
        """What the symbols of these names assume."""
        return [
            property_of(name(text), each)
            for text in sorted(self.variables.keys() & set(variables))
            for each in _properties(text, self.variables[text].assumptions0)
        ]

    def assumptions_on_function(self, use: Node) -> tuple[Declaration, list[Node]]:
        """The kind of the function that `use` applies, and what is assumed of all its values."""
        function = self.functions[use.text]
        is_indexed = isinstance(function, sympy.IndexedBase)
        facts = dict(function.assumptions0 if is_indexed else function.default_assumptions)
        if facts.get("complex") and not facts.get("real") and facts.get("zero") is None:
            return Declaration(use.text, frozenset({"function", "complex"})), []
        properties = _properties(use.text, facts)
        arguments = [name(f"x{index + 1}") for index in range(len(use.args))]
        statements = [property_of(applied(use.text, *arguments), each) for each in properties]
        for each in arguments:
            statements = [call("ForAll", body, Node("list", (each,))) for body in statements]
        kinds = {"function", "integer"} if facts.get("integer") else {"function"}
        return Declaration(use.text, frozenset(kinds)), statements

    def expression(self, node: Node) -> Any:
        """A tree in SymPy, in the user's own symbols. A relation stays one, true or not."""
        is_logic = node.head in ("and", "or", "not") or node.is_call("Implies", "ForAll")
        if not is_logic and has_matrices(node, self.matrices):
            return with_matrices(node, self.matrices, replace(self, matrices=()).expression)
        if node.head in RELATIONS:
            sides = map(self.expression, node.args)
            return getattr(sympy, _RELATIONS[node.head])(*sides, evaluate=False)
        if node.head in ("and", "or", "not"):
            return getattr(sympy, node.head.title())(*map(self.expression, node.args))
        if node.is_call("Implies"):
            return sympy.Implies(*map(self.expression, node.args), evaluate=False)
        if node.is_call("ForAll"):
            span = self.expression(node.args[1])
            return ForAll(self.expression(node.args[0]), span if span[1:] else span[0])
        return to_sympy(node, {**self.bound, **self.variables}, self.functions)

    def whole_number(self, variable: str) -> Any:
        return sympy.Contains(self.expression(name(variable)), sympy.S.Integers, evaluate=False)

    def function(self, use: Node, value: Node) -> tuple[Any, Any]:
        """The pair with which `subs` puts `value` in place of a function of the arguments."""
        arguments = {each.text: sympy.Dummy(each.text) for each in use.args}
        body = replace(self, variables={**self.variables, **arguments}).expression(value)
        own = self.functions.get(use.text, sympy.Function(use.text))
        kind = Entries if isinstance(own, sympy.IndexedBase) else sympy.Lambda
        return own, kind(tuple(arguments.values()), body)

    def are_plain(self) -> bool:
        """Whether `subs` finds each of them by its name alone."""
        variables = self.variables.items()
        return not self.functions and all(x == sympy.Symbol(text) for text, x in variables)


def _not_text(value: Any) -> Any:
    if isinstance(value, sympy.Basic | int):
        return value
    raise InputError(
        f"ForAll takes SymPy objects, not {quoted(value)}; in text write '... for k in'"
    )


def _order(symbol: Any) -> tuple[Any, ...]:
    return symbol.is_Dummy, symbol.sort_key(), sorted(symbol.assumptions0.items())


def _namesake(text: str) -> InputError:
    return InputError(
        f"two SymPy objects are called {quoted(text)} but differ, as in their assumptions; "
        "use one of them throughout, or rename one"
    )


def _properties(text: str, facts: Mapping[str, bool | None]) -> list[str]:
    """Properties of a real value from which all the facts follow, or an InputError."""
    wanted = {key: value for key, value in facts.items() if value is not None}
    if wanted.keys() <= {"commutative", "finite", "infinite"} and wanted.get("finite", True):
        wanted = {"commutative": wanted.get("commutative", True)}
    elif not wanted.get("real") and (wanted.get("complex") or wanted.get("extended_real")):
        raise InputError(
            f"{text} may be complex or infinite, but a variable of a claim is a real number; "
            "declare it real=True, or write a complex one as x + I*y"
        )
    both = dict(StdFactKB({"real": True}))
    contrary = [key for key, value in wanted.items() if both.get(key, value) != value]
    full = {} if contrary else dict(StdFactKB({**wanted, "real": True}))
    kept: list[str] = []
    for each in _KEPT:
        if full.get(each) and not StdFactKB(dict.fromkeys(["real", *kept], True)).get(each):
            kept.append(each)
    implied = StdFactKB(dict.fromkeys(["real", *kept], True))
    if lost := contrary or [key for key, value in full.items() if implied.get(key) != value]:
        chief = next((key for key in ("prime", "irrational", "imaginary") if wanted.get(key)), None)
        shown = chief or min(lost, key=lambda key: (not wanted.get(key), key))
        raise InputError(
            f"symq cannot keep the assumption {shown}={wanted.get(shown, full.get(shown))} on "
            f"{text}; use a real symbol without it"
        )
    return ["integer"] * bool(full.get("integer")) + [each for each in kept if each != "integer"]


def _statement(value: Any) -> Node:
    """Quantifiers and implications at the top of a statement are kept as such."""
    if isinstance(value, sympy.Implies):
        return call("Implies", from_sympy(value.args[0]), _statement(value.args[1]))
    if not isinstance(value, ForAll):
        return from_sympy(value)
    tree = _statement(value.args[0])
    for span in reversed(value.args[1:]):
        if isinstance(span, sympy.Tuple):
            tree = call("ForAll", tree, from_sympy(span))
            continue
        variable, properties = name(span.name), _properties(span.name, span.assumptions0)
        ends: tuple[Node, ...] = ()
        if "integer" in properties:
            low = 1 if span.is_positive else 0 if span.is_nonnegative else -sympy.oo
            ends = from_sympy(sympy.Tuple(low, sympy.oo)).args
            properties = [x for x in properties if x not in ("integer", "positive", "nonnegative")]
        for each in properties:
            tree = call("Implies", property_of(variable, each), tree)
        tree = call("ForAll", tree, Node("list", (variable, *ends)))
    return tree
