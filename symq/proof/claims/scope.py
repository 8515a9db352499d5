"""What is in force where a statement is written, and so what the statement means."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from symq.errors import InputError, quoted
from symq.proof.claims.claim import CONTINUOUS, Claim, almost_surely, conjuncts
from symq.proof.claims.model import Model
from symq.proof.claims.ties import refuse_moved_law
from symq.syntax import laws
from symq.syntax.numbers import is_sympy
from symq.syntax.orders import lowered
from symq.syntax.parser import parse
from symq.syntax.scoping import Definition, Namespace, read_definition
from symq.syntax.shapes import NUMBER, shape_of
from symq.syntax.statements import (
    Declaration,
    checked_statement,
    parse_assumptions,
    parse_statement,
    requantified,
    unquantified,
    write_statement,
)
from symq.syntax.tree import (
    Node,
    applied_names,
    bound_name,
    call,
    chained,
    free_names,
    name,
    names_outside_means,
    number,
)
from symq.syntax.vocabulary import checked_expression

if TYPE_CHECKING:
    from symq.syntax.user_symbols import UserSymbols

Assumption = Node | Declaration


@dataclass(frozen=True)
class Scope:
    """The declarations, assumptions and abbreviations, for statements in text or from SymPy."""

    claim: Claim = field(default_factory=Claim)
    definitions: tuple[Definition, ...] = ()
    symbols: UserSymbols | None = None  # None until there is a SymPy object or a matrix
    inferred: frozenset[str] = frozenset()  # SymPy functions whose kind nobody has declared
    lost_assumption: bool = False  # whether SymPy had already evaluated an assumption to True
    model: Model | None = None
    written_matrices: frozenset[str] = frozenset()  # the abbreviations that stand for matrices

    def functions(self) -> set[str]:
        defined = (each.name for each in self.definitions if each.parameters)
        with_matrix_values = (each.name for each in self.claim.matrices if each.regularity)
        plain = (each.name for each in self.claim.matrices if not each.regularity)
        indexed = {f"{each}[]" for each in (*plain, *self.written_matrices)}
        return self.claim.function_names().union(
            defined, with_matrix_values, indexed, self.claim.sequences
        )

    def meaning(self, written: Node) -> Node:
        """A statement with its names resolved and its abbreviations written out."""
        if written.head == "~":
            raise InputError(
                "a law can be assumed or cited; to check one, state its tail, masses or transform"
            )
        return self.claim.checked(lowered(self.resolved(written)))

    def premise(self, written: Node) -> Node:
        """What a statement means where it is cited."""
        meant = lowered(self.resolved(written))
        if meant.head == "~" or names_outside_means(meant) & self.claim.randoms:
            return chained("and", self._assumed(written))
        return self.claim.checked(meant)

    def _assumed(self, written: Node) -> Iterator[Node]:
        """The parts of an assumption. One that is about random variables holds almost surely."""
        meant, randoms = lowered(self.resolved(written)), self.claim.randoms
        if meant.head == "~":
            yield self._checked_law(meant)
            variable, law = meant.args
            family = laws.FAMILIES[law.text]
            meant = laws.formula(law, family.condition)
            if family.low == "a" and variable.text not in self.claim.signed:
                meant = Node("and", (meant, laws.formula(law, "a >= 0")))
        for part in conjuncts(meant):
            body = unquantified(part)[0]
            if names_outside_means(body) & randoms:
                part = requantified(part, almost_surely(body))
            yield self.claim.checked(part)

    def _checked_law(self, assumption: Node) -> Node:
        (variable, law), claim = assumption.args, self.claim
        if variable.head != "name" or variable.text not in claim.randoms:
            raise InputError(f"{variable} is no random variable; first assume '{variable} random'")
        if dict(claim.laws()).get(variable.text, law) != law:
            raise InputError(f"{variable} has a law already; keep one")
        family = laws.FAMILIES[law.text]
        if family.low == "-oo" and variable.text not in claim.signed:
            raise InputError(f"{variable} may be negative under {law}; declare it 'real'")
        if variable.text in claim.whole and not family.is_whole:
            raise InputError(f"{variable} is declared integer, and cannot have the law {law}")
        parents = names_outside_means(law) & claim.randoms
        if variable.text in parents or (parents and variable.text in claim.sequences):
            raise InputError(f"the parameters of the law of {variable} cannot have {min(parents)}")
        return claim.checked(assumption)

    def resolved(
        self, written: Node, values: Mapping[str, Node] | None = None, hiding: Collection[str] = ()
    ) -> Node:
        """With the abbreviations written out, except those named like a parameter in `hiding`."""
        claim = self.claim
        namespace = Namespace(
            self.definitions, claim.integers, claim.randoms, claim.variables(), claim.sequences
        )
        if self.model:
            namespace = replace(namespace, parameters=self.model.dependencies())
        return namespace.resolve(written, values, hiding)

    def modelling(self, model: Model) -> tuple[Scope, list[Assumption]]:
        """The scope in which the model's variables have its law, and what that assumes."""
        if self.model:
            raise InputError("a model is already in force; give each its own section")
        defined = {each.name for each in self.definitions if not each.parameters}
        added = tuple(each for each in model.abbreviations if each.name not in defined)
        others = self.claim.randoms | self.claim.matrix_names() | defined
        clashes = others & {*model.variables, *model.parameters()}
        clashes |= self.claim.taken_names() & {*model.variables, *(each.name for each in added)}
        if clashes:
            raise InputError(
                f"{min(clashes)} is a name of the model; give the model before its use"
            )
        kinds = frozenset({"integer", "random", "real"})
        scope, shown = replace(self, definitions=(*self.definitions, *added)).assuming(
            [Declaration(each, kinds) for each in model.variables],
            [Node(">", (name(each), number(0))) for each in model.rates],
        )
        return replace(scope, model=model), shown

    def reading(self, raw: object) -> tuple[Scope, Node]:
        """A statement as it was written, and the scope with what its SymPy symbols assume."""
        if isinstance(raw, str | Node):
            tree = parse_statement(raw) if isinstance(raw, str) else raw
            return self, checked_statement(tree, self.functions())
        if not is_sympy(raw) or is_expression(raw):
            advice = "; Python's == does not make one" if isinstance(raw, bool) else ""
            raise InputError(
                f"expected a relation, such as 'x >= 0' or SymPy's Eq(x, y), found {quoted(raw)}"
                + advice
            )
        scope, tree = self._from_sympy(raw)
        if tree.head == "name":
            raise InputError(
                f"SymPy has already turned the relation into {tree}; "
                "build it with evaluate=False, or give it as text"
            )
        return scope, checked_statement(tree)

    def reading_expression(self, raw: object) -> tuple[Scope, Node]:
        if not is_sympy(raw):
            return self, checked_expression(parse(str(raw)), self.functions())
        scope, tree = self._from_sympy(raw)
        return scope, checked_expression(tree)

    def reading_definition(self, raw: Any) -> tuple[Scope, Definition]:
        if isinstance(raw, str):
            read = read_definition(parse_statement(raw))
            return self, replace(read, body=checked_expression(read.body, self.functions()))
        if not getattr(raw, "is_Equality", False):
            raise InputError(
                f"{quoted(raw)} is no definition; write 'name = value' or Eq(name, value)"
            )
        parameters = getattr(raw.lhs, "indices", raw.lhs.args)
        symbols, tree = self._table().read(raw, parameters)
        read = read_definition(tree)
        scope = replace(self, symbols=symbols)._implied_by(read.body, read.free_names())
        return scope, replace(read, body=checked_expression(read.body))

    def defining(self, definition: Definition) -> Scope:
        scope = replace(self, definitions=(*self.definitions, definition))
        # Resolve it now, so that a mistake is reported here and not at its first use.
        meant = scope.resolved(definition.head(), hiding=definition.parameters)
        for parameter in definition.parameters:
            refuse_moved_law(parameter, meant, self.claim)
        # A parameter may be given a matrix, so a function has no shape yet.
        if not definition.parameters and shape_of(meant, self.claim.matrices) != NUMBER:
            return replace(scope, written_matrices=self.written_matrices | {definition.name})
        return scope

    def assuming(self, *raw: object) -> tuple[Scope, list[Assumption]]:
        """The scope with these assumptions, and the assumptions as they were written."""
        items = list(_flattened(raw))
        scope = self._declaring(item for item in items if isinstance(item, Declaration))
        shown: list[Assumption] = []
        for item in items:
            if isinstance(item, Declaration):
                shown.append(item)
            elif isinstance(item, Node):
                try:
                    written = checked_statement(item, scope.functions())
                    if written.head == "~":  # the order of a law becomes an integer
                        scope = scope._with_properties([written])
                    else:
                        scope = scope._with(*scope._assumed(written))
                except InputError as error:
                    text = quoted(write_statement(item))
                    raise InputError(f"in the assumption {text}: {error}") from None
                shown.append(written)
            elif str(item) == "True":
                scope = replace(scope, lost_assumption=True)
            elif str(item) == "False":
                raise InputError(
                    "an assumption is False: Python's == makes no equation, "
                    "or SymPy saw that it contradicts what its symbols assume"
                )
            else:
                scope, written = scope.reading(item)
                scope = scope._with_properties([written])
                shown.append(written)
        return scope, shown

    def added_to(self, earlier: Scope, besides: Sequence[Assumption]) -> Iterator[Assumption]:
        """The assumptions that came with SymPy's symbols and functions since an earlier scope."""
        if self.symbols is None:
            return
        declared = {each.name for each in besides if isinstance(each, Declaration)}
        stated = {x for each in besides if isinstance(each, Node) for x in self._assumed(each)}
        claim, before = self.claim, earlier.claim
        for variable in sorted(claim.integers - before.integers - declared):
            yield Declaration(variable, frozenset({"integer"}))
        for matrix in claim.matrices:
            if matrix not in before.matrices and matrix.name not in declared:
                yield Declaration(matrix.name, frozenset({"matrix"}), matrix.shape)
        for each in claim.functions:
            if each not in before.functions and each.name not in declared:
                yield Declaration(each.name, frozenset({each.regularity}))
        yield from (
            each for each in claim.assumptions if each not in (*before.assumptions, *stated)
        )

    def caveat(self, statements: Iterable[Node]) -> str:
        """What was taken for granted about the SymPy functions in the statements."""
        used = set().union(*map(applied_names, statements))
        return ", ".join(
            f"{each.name} is taken to be {each.regularity}"
            for each in self.claim.functions
            if each.name in self.inferred & used and each.regularity in CONTINUOUS
        )

    def _with(self, *assumptions: Node) -> Scope:
        return replace(self, claim=self.claim.assuming(*assumptions))

    def _declaring(self, declarations: Iterable[Declaration]) -> Scope:
        scope = self
        for each in declarations:
            if any(each.name == definition.name for definition in self.definitions):
                raise InputError(f"{each.name} is an abbreviation, and cannot be declared as well")
            if self.model and each.name in self.model.variables:
                raise InputError(f"{each.name} has its law from the model; do not declare it")
            claim, each = scope.claim, replace(each, shape=tuple(map(scope.resolved, each.shape)))
            if each.name in scope.inferred:
                others = tuple(f for f in claim.functions if f.name != each.name)
                claim = replace(claim, functions=others)
            inferred = scope.inferred - {each.name}
            scope = replace(scope, claim=claim.declaring([each]), inferred=inferred)
            if each.shape:
                symbols = replace(scope._table(), matrices=scope.claim.matrices)
                scope = replace(scope, symbols=symbols)
        return scope

    def _table(self) -> UserSymbols:
        from symq.syntax.user_symbols import UserSymbols  # text alone needs no SymPy

        return self.symbols or UserSymbols()

    def _from_sympy(self, raw: Any) -> tuple[Scope, Node]:
        symbols, tree = self._table().read(raw)
        return replace(self, symbols=symbols)._implied_by(tree, free_names(tree)), tree

    def _implied_by(self, tree: Node, variables: Iterable[str]) -> Scope:
        table = self._table()
        scope = self._declaring(table.declared_matrices())
        for use, regularity in _uses(tree):
            declaration, statements = table.assumptions_on_function(use)
            if use.text in scope.inferred or use.text not in scope.functions():
                known = {f.regularity for f in scope.claim.functions if f.name == use.text}
                needed = set() if "integer" in declaration.kinds else known | regularity
                scope = scope._declaring([replace(declaration, kinds=declaration.kinds | needed)])
                scope = replace(scope, inferred=scope.inferred | {use.text})
            if use.text in scope.claim.function_names():
                scope = scope._with(*statements)
        return scope._with_properties(table.assumptions_on(set(variables) - scope.claim.randoms))

    def _with_properties(self, statements: Iterable[Node]) -> Scope:
        """Assume the statements, but take x = floor(x) as the declaration 'x integer'."""
        scope = self
        for statement in (part for each in statements for part in self._assumed(each)):
            subject = statement.args[-1] if statement.args else statement
            is_whole = statement == Node("=", (call("floor", subject), subject))
            if is_whole and subject.head == "name" and free_names(subject):
                scope = scope._declaring([Declaration(subject.text, frozenset({"integer"}))])
            else:
                scope = scope._with(statement)
        return scope


def is_expression(raw: object) -> bool:
    """Whether `raw` is a SymPy expression, as opposed to a relation."""
    return hasattr(raw, "as_coeff_Mul")


def _flattened(raw: object) -> Iterator[object]:
    if isinstance(raw, str):
        yield from parse_assumptions(raw)
    elif isinstance(raw, Iterable) and not isinstance(raw, Mapping | bytes):
        for each in raw:
            yield from _flattened(each)
    elif raw is not None:
        yield raw


def _uses(node: Node, moving: Mapping[str, str] | None = None) -> Iterator[tuple[Node, set[str]]]:
    """Each use of a function, with the regularity without which that use would mean nothing."""
    moving = moving or {}
    if node.head == "apply":
        yield node, {moving[each] for each in free_names(node) if each in moving}
    if node.is_call("Derivative"):
        moving = {**moving, node.args[1].text: "smooth"}
    elif node.is_call("Integral"):
        moving = {**moving, str(bound_name(node)): "continuous"}
    for arg in node.args:
        yield from _uses(arg, moving)
