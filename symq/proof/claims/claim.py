"""A claim: a statement, and the assumptions under which it is made."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace

from symq.errors import InputError
from symq.syntax.laws import FAMILIES
from symq.syntax.numbers import refuse_huge
from symq.syntax.shapes import Matrix, Shape, has_matrices, shape_of
from symq.syntax.statements import Declaration, checked_statement
from symq.syntax.tree import (
    LIMITS,
    Node,
    binding_none_of,
    call,
    free_names,
    fresh_name,
    is_whole_limit,
    name,
    names_in,
    names_outside_means,
    number,
    substitute,
)
from symq.syntax.vocabulary import check_function_name

_TRUE = name("True")
_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
CONTINUOUS = ("smooth", "differentiable", "continuous")  # the derivatives are continuous too
_REGULARITIES = (*CONTINUOUS, "integer", "function")


@dataclass(frozen=True)
class Function:
    """An unspecified function, defined for all real arguments."""

    name: str
    regularity: str  # one of _REGULARITIES
    complex_valued: bool

    def is_a(self, other: Function) -> bool:
        """Whether each function of this kind is one of the other kind."""
        if self.regularity in CONTINUOUS and other.regularity in CONTINUOUS:
            is_regular = CONTINUOUS.index(self.regularity) <= CONTINUOUS.index(other.regularity)
        else:
            is_regular = other.regularity in (self.regularity, "function")
        return is_regular and self.complex_valued <= other.complex_valued


@dataclass(frozen=True)
class Claim:
    """True if, wherever the assumptions hold, the statement is defined and holds."""

    statement: Node = _TRUE
    assumptions: tuple[Node, ...] = ()
    integers: frozenset[str] = frozenset()
    functions: tuple[Function, ...] = ()
    randoms: frozenset[str] = frozenset()
    signed: frozenset[str] = frozenset()  # the random variables that may be negative
    whole: frozenset[str] = frozenset()  # those whose values are whole numbers
    independent: tuple[frozenset[str], ...] = ()  # each set is mutually independent
    matrices: tuple[Matrix, ...] = ()
    sequences: frozenset[str] = frozenset()  # the random variables that are iid; X is X(1)

    def laws(self) -> list[tuple[str, Node]]:
        """The variables that are assumed to have a law, each with that law."""
        return [(x.args[0].text, x.args[1]) for x in self.assumptions if x.head == "~"]

    def counting(self) -> frozenset[str]:
        """The random variables with whole values, by their declaration or by a cited law."""
        return self.whole | {x for x, law in self.laws() if FAMILIES[law.text].is_whole}

    def variables(self) -> set[str]:
        """The names that stand for numbers."""
        names: set[str] = set().union(*map(free_names, (self.statement, *self.assumptions)))
        return names - self.randoms - {each.name for each in self.matrices if not each.regularity}

    def parts(self) -> Iterator[Node]:
        """Every node of the statement and of the assumptions."""
        return (part for node in (self.statement, *self.assumptions) for part in node.walk())

    def written_names(self) -> set[str]:
        """Every name that is written in the claim, those of functions and bound variables too."""
        return {part.text for part in self.parts()}

    def taken_names(self) -> set[str]:
        """The names that a new variable must not have."""
        return self.variables() | self.randoms | self.integers | self.matrix_names()

    def speaks_of_matrices(self, *nodes: Node) -> bool:
        return any(has_matrices(node, self.matrices) for node in nodes)

    def used_randoms(self) -> list[str]:
        names = map(free_names, (self.statement, *self.assumptions))
        return sorted(self.randoms & set().union(*names))

    def matrix_names(self) -> set[str]:
        return {matrix.name for matrix in self.matrices}

    def function_names(self) -> set[str]:
        return {function.name for function in self.functions}

    def speaks_of_unknown_objects(self, node: Node) -> bool:
        return self.speaks_of_matrices(node) or any(
            part.head in ("apply", "law") or part.is_call("Expectation") for part in node.walk()
        )

    def ties(self) -> list[Node]:
        """What ties names to each other: each assumption, and each matrix with its size.

        An assumption on a matrix may restrict its size: A^2 = 0 and A != 0 need m > 1.
        """
        return [*self.assumptions, *(Node("list", (name(x.name), *x.shape)) for x in self.matrices)]

    def widened_since(self, earlier: Claim) -> set[str]:
        """The names whose declaration allows more here than it did in an earlier claim."""
        before = {each.name: each for each in earlier.functions}
        changed = {x.name for x in self.functions if not x.is_a(before.get(x.name, x))}
        return changed | (self.randoms - earlier.randoms)

    def stating(self, statement: Node) -> Claim:
        return replace(self, statement=statement)

    def assuming(self, *assumptions: Node) -> Claim:
        parts = (part for each in assumptions for part in conjuncts(each))
        return replace(self, assumptions=tuple(dict.fromkeys((*self.assumptions, *parts))))

    def without(self, assumption: Node) -> Claim:
        return replace(self, assumptions=tuple(x for x in self.assumptions if x != assumption))

    def opened(self) -> Claim:
        """The same claim, with the statement's quantifiers and conditions as assumptions."""
        statement = self.statement
        if statement.is_call("Implies"):
            return self.assuming(statement.args[0]).stating(statement.args[1]).opened()
        if not statement.is_call("ForAll"):
            return self
        body, (variable, *ends) = statement.args[0], statement.args[1].args
        taken = self.taken_names()
        # A whole variable may take the name of an integer that is declared but not used.
        reusable = self.integers - self.variables() if ends else frozenset()
        if variable.text in taken - reusable:
            fresh = name(fresh_name(variable.text, taken | free_names(body)))
            body, variable = substitute(body, {variable.text: fresh}), fresh
        integers = self.integers | {variable.text} if ends else self.integers
        inner = replace(self, statement=body, integers=integers)
        return inner.assuming(*within(variable, ends)).opened()

    def declaring(self, declarations: Iterable[Declaration]) -> Claim:
        claim = self
        for declared in declarations:
            if "matrix" in declared.kinds:
                claim = claim._with_matrix(declared)
            elif declared.kinds & {"function", *CONTINUOUS}:
                claim = claim._with_function(declared.name, declared.kinds)
            elif declared.kinds & {"random", "independent"}:
                claim = claim._with_random(declared)
            elif declared.kinds - {"real"}:
                claim = claim._with_variable(declared.name, declared.kinds - {"real"})
        return claim

    def _with_function(self, function: str, kinds: frozenset[str]) -> Claim:
        check_function_name(function)
        if "random" in kinds or ("integer" in kinds and kinds & {"complex", *CONTINUOUS}):
            raise InputError(f"{function} cannot be {' and '.join(sorted(kinds))}; keep one kind")
        regularity = next(each for each in _REGULARITIES if each in kinds)
        new = Function(function, regularity, "complex" in kinds)
        # Declarations hold together, so of two that agree the narrower counts.
        old = next((each for each in self.functions if each.name == function), new)
        agree = old.complex_valued == new.complex_valued and (new.is_a(old) or old.is_a(new))
        if function in self.matrix_names() | self.sequences or not agree:
            raise InputError(
                f"{function} is declared twice; say it all at once, as in 'f complex smooth'"
            )
        others = (each for each in self.functions if each != old)
        return replace(self, functions=(*others, new if new.is_a(old) else old))

    def _with_variable(self, variable: str, kinds: frozenset[str]) -> Claim:
        if kinds != {"integer"} or variable in self.randoms | self.matrix_names():
            raise _cannot_declare(variable, kinds)
        return replace(self, integers=self.integers | {variable})

    def _with_random(self, declared: Declaration) -> Claim:
        variable, kinds, claim = declared.name, declared.kinds, self
        if kinds - {"random", "real", "integer", "independent", "iid"} or variable in (
            self.integers | self.variables() | self.matrix_names()
        ):
            raise _cannot_declare(variable, kinds)
        if "random" in kinds:
            # All declarations hold together, so one without "real" rules out negative values.
            is_signed = "real" in kinds and variable not in self.randoms - self.signed
            is_signed |= variable in self.signed and variable in dict(self.laws())
            claim = replace(
                self,
                assumptions=tuple(binding_none_of(x, {variable}) for x in self.assumptions),
                randoms=self.randoms | {variable},
                signed=self.signed | {variable} if is_signed else self.signed - {variable},
            )
            claim = replace(claim, whole=self.whole | {variable}) if "integer" in kinds else claim
            if "iid" in kinds:
                check_function_name(variable)
                claim = replace(claim, sequences=self.sequences | {variable})
        elif kinds != {"independent"}:
            raise _cannot_declare(variable, kinds)
        elif variable not in self.randoms:
            raise InputError(f"{variable} is no random variable; first assume '{variable} random'")
        if (group := frozenset(declared.together)) and group not in self.independent:
            return replace(claim, independent=(*self.independent, group))
        return claim

    def _with_matrix(self, declared: Declaration) -> Claim:
        variable, kinds = declared.name, declared.kinds
        regularity = next((each for each in (*CONTINUOUS, "function") if each in kinds), "")
        matrix = Matrix(variable, Shape(*declared.shape), regularity)
        sizes = frozenset[str]().union(*map(free_names, matrix.shape))
        taken = self.integers | self.randoms | self.variables() | self.matrix_names() | sizes
        if matrix not in self.matrices and (
            kinds - {"matrix", "real", "function", *CONTINUOUS}
            or variable in taken | self.function_names()
        ):
            raise _cannot_declare(variable, kinds)
        if regularity:
            check_function_name(variable)
        for size in matrix.shape:
            if not _is_size(size):
                raise InputError(f"{size} is no size; write a whole number, a name, or m + n")
        claim = replace(self, matrices=tuple(dict.fromkeys((*self.matrices, matrix))))
        for each in sorted(sizes):
            claim = claim._with_variable(each, frozenset({"integer"}))
        return claim.assuming(*(Node(">=", (x, number(1))) for x in matrix.shape if free_names(x)))

    def checked(self, statement: Node) -> Node:
        """A resolved statement in canonical form, or an InputError that says what is wrong."""
        statement = checked_statement(statement)
        self._check_randoms(statement, inside=statement.head == "~")
        shape_of(statement, self.matrices)
        for power in (part for part in statement.walk() if part.head == "^"):
            refuse_huge(power.args[1])
        for limit in filter(is_whole_limit, statement.walk()):
            if str(limit.args[2]).lstrip("-") != "oo":
                raise InputError(f"{limit.args[1]} is an integer, so it can tend only to oo or -oo")
        return statement

    def _check_randoms(self, node: Node, inside: bool) -> None:
        if node.is_call("Given"):
            if not inside:
                raise InputError(
                    f"{node} is random; use it inside E, Var or P, as in P[{node} = ...] = 1"
                )
            if plain := [x for x in node.args[1:] if not names_outside_means(x) & self.randoms]:
                raise InputError(f"{plain[0]} is no random variable, and no event, in {node}")
        if node.is_call("Draw"):
            index = node.args[-1]
            if len(node.args) != 2 or str(index) == "0" or index.value.denominator > 1:
                raise InputError(f"the terms of {node.args[0]} have one index: 1, 2, and so on")
        if node.head == "name" and node.text in self.randoms and not inside:
            raise InputError(
                f"{node.text} is a random variable; use it inside Expectation(...) "
                f"or a probability, as in P[{node.text} > 1]"
            )
        if node.is_call("Expectation") and not free_names(node) & self.randoms:
            known = f", or use {' or '.join(sorted(self.randoms))}" if self.randoms else ""
            raise InputError(f"{node} has no random variable; assume one, as in 'X random'{known}")
        for arg in node.args:
            self._check_randoms(arg, inside or node.is_call("Expectation"))


def _is_size(node: Node) -> bool:
    if node.head == "number":
        return node.value.denominator == 1 and node.value >= 1
    if node.head == "name":
        return bool(free_names(node))
    return node.head in ("+", "-", "*") and all(map(_is_size, node.args))


def _cannot_declare(variable: str, kinds: frozenset[str]) -> InputError:
    return InputError(
        f"cannot declare {variable} {' '.join(sorted(kinds))}; a variable is one of real, integer, "
        "random and matrix, declared before it is used, and a complex one is written x + I*y"
    )


def almost_surely(condition: Node) -> Node:
    """P[condition] = 1."""
    return Node("=", (call("Expectation", call("Indicator", condition)), number(1)))


def sure_condition(statement: Node) -> Node | None:
    """The condition that holds almost surely, if the statement is P[...] = 1 or P[...] = 0."""
    if statement.head != "=" or not statement.args[0].is_call("Expectation"):
        return None
    (kernel,), value = statement.args[0].args, statement.args[1]
    if not kernel.is_call("Indicator") or value not in (number(0), number(1)):
        return None
    return kernel.args[0] if value == number(1) else opposite(kernel.args[0])


def conjuncts(node: Node) -> Iterator[Node]:
    if node.head == "and":
        for part in node.args:
            yield from conjuncts(part)
    else:
        yield node


def within(value: Node, ends: Sequence[Node]) -> list[Node]:
    """The conditions for a value to lie between the ends of a range, if it has any."""
    bounds = zip((">=", "<="), ends, ("-oo", "oo"), strict=False)
    return [Node(relation, (value, end)) for relation, end, open_ in bounds if str(end) != open_]


def opposite(statement: Node) -> Node:
    """The statement that holds just where this one is defined and fails."""
    if statement.head in _OPPOSITE:
        return Node(_OPPOSITE[statement.head], statement.args)
    return Node("not", (statement,))


def linked_names(start: Iterable[str], groups: Sequence[Set[str]]) -> set[str]:
    """The names in `start`, and those that a chain of overlapping groups links to them."""
    reached = set(start)
    while more := set().union(*(group for group in groups if group & reached)) - reached:
        reached |= more
    return reached


def tied_to(subject: Node, statements: Collection[Node], links: Iterable[Node] = ()) -> list[Node]:
    """The statements that share a name with the subject, or with one that does, and so on."""
    reached = linked_names(names_in(subject), [names_in(node) for node in (*statements, *links)])
    # A limit with no name in it, such as Stirling's formula, may serve any other limit.
    has_limit = subject.has_call(*LIMITS)
    return [
        node
        for node in statements
        if names_in(node) & reached or (has_limit and not names_in(node) and node.has_call(*LIMITS))
    ]


def connected(subject: Node, lines: Mapping[str, Node], links: Iterable[Node] = ()) -> list[str]:
    """The labels of the lines that are tied to the subject."""
    tied = set(tied_to(subject, lines.values(), links))
    return [label for label, line in lines.items() if line in tied]
