"""Hypotheses about unspecified functions and sums, used at the instances that a proof meets."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy

from symq.proof.trusted.analysis import linear
from symq.proof.trusted.probability import expectations
from symq.proof.trusted.reading.meaning import Names, Reader
from symq.proof.trusted.terms import algebra, formulas, functions, hints
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    SIGNS,
    VANISHING,
    Applied,
    Binder,
    ExpectationAtom,
    IntegralAtom,
    Question,
    SumAtom,
    Term,
    Unproved,
    distance,
    free_atoms,
    is_infinite,
    is_real,
    nesting_of,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.tree import RELATIONS, Node, applied_names, derivative_named, free_names

INEQUALITIES = ("<", "<=", ">", ">=")
_OPERATORS: dict[type[Term], str] = {
    SumAtom: "Sum",
    IntegralAtom: "Integral",
    ExpectationAtom: "Expectation",
}


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """`body` holds for all values of the variables that meet the guards."""

    guards: tuple[Node, ...]  # ranges (k, low, high) of integers, (x,) of reals, and conditions
    body: Node
    names: Names
    reader: Reader

    @property
    def variables(self) -> list[str]:
        return [guard.args[0].text for guard in self.guards if guard.head == "list"]

    @property
    def whole_variables(self) -> list[str]:
        return [each.args[0].text for each in self.guards if each.head == "list" and each.args[1:]]

    @property
    def real_variables(self) -> tuple[str, ...]:
        return tuple(each for each in self.variables if each not in self.whole_variables)

    def pattern(self, part: Node | None = None) -> hints.Pattern:
        """The body, or a part of it, for the search to match."""
        return hints.Pattern(part or self.body, self.variables, self.names)

    def difference(self, names: Names, context: Context) -> Term:
        """The left side less the right side, of which neither is infinite."""
        left, right = (self.reader.term(side, names, context) for side in self.body.args)
        return left - right

    def summed(
        self, weighting: hints.Weighting, others: Mapping[str, Term], context: Context
    ) -> Term:
        """The `difference` of an equation under a weight, summed or integrated; so it is zero."""

        def body(value: Term, inner: Context) -> Term:
            names = self.scope({**others, weighting.variable: value}, inner)
            if names is None or self.body.head != "=":
                raise Unproved("an equation does not hold on the whole range")
            weight = functions.rebuild(weighting.weight, inner, {weighting.symbol: value})
            left, right = (self.reader.sure().term(side, names, inner) for side in self.body.args)
            return weight * (left - right)

        return weighting.measure.apply(body, context)

    def is_rule(self, context: Context) -> bool:
        """Whether it is an equation that is solved for its left side."""
        return self._is_solved and (context.state.unfolds or not self._is_recurrence)

    @cached_property
    def _is_solved(self) -> bool:
        if self.body.head != "=":
            return False
        left, right = self.body.args
        # An integral equation would be put into its own kernel without end.
        integrals = right.calls("Integral")
        recurs = left.head == "apply" and any(left.text in applied_names(x) for x in integrals)
        return left not in right.walk() and not (recurs and self.variables != self.whole_variables)

    @cached_property
    def _is_recurrence(self) -> bool:
        return is_recurrence(self.body)

    @cached_property
    def is_on_double_integrals(self) -> bool:
        """Then it is costly to read, and says little of a single integral or a value."""
        integrals = [*self.body.calls("Integral")]
        inside = {use for each in integrals for use in each.applications()}
        is_double = any(_stays_double(each.args[0]) for each in integrals)
        return is_double and inside.issuperset(self.body.applications())

    def ranges(self, context: Context) -> dict[str, tuple[Term, ...]]:
        """The ends for each whole variable whose range depends on no other."""
        found, read = {}, self.reader.sure().extended
        for variable, *ends in (guard.args for guard in self.guards if guard.head == "list"):
            if ends and all(free_names(end).isdisjoint(self.variables) for end in ends):
                span = context.attempt(lambda: [read(end, self.names, context) for end in ends])
                found[variable.text] = tuple(span or ())
        return found

    def scope(self, values: Mapping[str, Term], context: Context) -> Names | None:
        """The names at an instance, if it meets the guards."""
        names = dict(self.names)
        plain = self.reader.sure()
        for guard in self.guards:
            if guard.head != "list":
                if plain.indicator(guard, names, context) != 1:
                    return None
                continue
            variable, *ends = guard.args
            value = functions.real(functions.rebuild(values[variable.text], context), context)
            if ends:
                low, high = (plain.extended(end, names, context) for end in ends)
                gaps = [x for x in (distance(low, value), distance(value, high)) if x != sympy.oo]
                if not context.is_integer(value) or any(map(is_infinite, gaps)):
                    return None
                is_outside = [context.holds(-gap - 1, NONNEGATIVE) for gap in gaps]
                if any(is_outside) or not context.ask_all(gaps, NONNEGATIVE):
                    return None
            names[variable.text] = value
        return names


def _stays_double(kernel: Node) -> bool:
    """A weight times an inner integral does not: by parts, it becomes single integrals."""
    opaque = [each for each in kernel.args if applied_names(each)]
    if kernel.head in ("+", "-", "neg") or (kernel.head == "*" and len(opaque) == 1):
        return any(map(_stays_double, opaque))
    return kernel.has_call("Integral") and not kernel.is_call("Integral")


def is_recurrence(equation: Node) -> bool:
    """Whether it gives a value or a sum of a function by other values of the same function."""
    left, right = equation.args
    return (left.head == "apply" or left.is_call("Sum", "Integral")) and bool(
        applied_names(left) & applied_names(right)
    )


def read(
    node: Node, guards: tuple[Node, ...], names: Names, reader: Reader
) -> Iterator[Hypothesis]:
    if node.head == "and":
        for part in node.args:
            yield from read(part, guards, names, reader)
    elif node.is_call("ForAll"):
        yield from read(node.args[0], (*guards, node.args[1]), names, reader)
    elif node.is_call("Implies"):
        yield from read(node.args[1], (*guards, node.args[0]), names, reader)
    else:
        yield Hypothesis(guards, node, names, reader)


def learn_all(pending: list[Hypothesis], learn: Callable[[Hypothesis], bool | None]) -> None:
    """One assumption may show that another is defined, so retry the failures while any succeeds."""
    while len(left := [each for each in pending if not learn(each)]) < len(pending):
        pending = left


def _scopes(hypothesis: Hypothesis, pattern: Node, atom: Term, context: Context) -> Iterator[Names]:
    wanted = hypothesis.pattern(pattern)
    for values in hints.search(context).bindings(wanted, atom, context.child()):
        if (names := context.attempt(lambda: hypothesis.scope(values, context))) is not None:
            yield names


def available(context: Context) -> list[Hypothesis]:
    return [each for each in reversed(context.state.hypotheses) if each not in context.state.busy]


def _about(atom: Term, context: Context) -> list[Hypothesis]:
    """The hypotheses to try on an atom.

    For an expectation, those without guards were already used when the assumptions were read.
    """
    is_mean = isinstance(atom, ExpectationAtom)
    return [each for each in available(context) if each.guards or not is_mean]


def rewrite(atom: Term, context: Context) -> Term:
    """The right side of the latest equation whose left side is this atom, or the atom."""
    if atom in context.state.busy:
        return atom

    def may_be_atom(left: Node) -> bool:
        if isinstance(atom, Applied):
            return derivative_named(left) == (atom.function.name, len(atom.function.derivatives))
        if left.is_call("Integral") and not any(map(is_infinite, atom.args[2:])):
            return isinstance(atom, IntegralAtom) and left.args[1].args[2].text != "oo"
        return left.is_call(_OPERATORS[type(atom)])

    for hypothesis in _about(atom, context):
        if hypothesis.is_rule(context) and may_be_atom(hypothesis.body.args[0]):
            with context.working_on(hypothesis):
                for names in _scopes(hypothesis, hypothesis.body.args[0], atom, context):
                    value = context.attempt(lambda: _value(hypothesis, names, atom, context))
                    if value is not None:
                        return value
    return atom


def _value(hypothesis: Hypothesis, names: Names, atom: Term, context: Context) -> Term | None:
    root, key = [*context.lineage()][-1], ("left side", hypothesis)
    kernels = (each.args[0] for each in root.lasting.get(key, atom).atoms(Binder))
    if isinstance(atom, SumAtom | IntegralAtom) and atom.args[0] not in kernels:
        return None  # it is another sum or integral, and is costly to read again
    with context.quietly(), context.working_on(atom):
        left = hypothesis.reader.term(hypothesis.body.args[0], names, context)
        if not hypothesis.guards:
            root.lasting[key] = left
        (gap,) = linear.align([atom - left], context)
    if isinstance(atom, ExpectationAtom) and left.has(atom):
        right = hypothesis.reader.term(hypothesis.body.args[1], names, context)
        context.note("hypothesis as a rewriting rule")
        return expectations.solved_for(atom, left, right, context)
    # Two sums of one kernel may differ by a few terms at their ends.
    are_sums = isinstance(atom, SumAtom) and isinstance(left, SumAtom)
    if gap != 0 and (not are_sums or gap.has(atom.args[0])):
        return None
    context.note("hypothesis as a rewriting rule")
    return gap + hypothesis.reader.term(hypothesis.body.args[1], names, context)


def instances(
    atom: Term, context: Context, *, equations: bool
) -> Iterator[tuple[Hypothesis, Names]]:
    for hypothesis in available(context):
        if hypothesis.variables and (hypothesis.body.head == "=") == equations:
            with context.working_on(hypothesis):
                for names in _scopes(hypothesis, hypothesis.body, atom, context):
                    yield hypothesis, names


def _gap(hypothesis: Hypothesis, names: Names, context: Context) -> Term:
    """The left side less the right side, either of which may be infinite."""
    left, right = (hypothesis.reader.extended(x, names, context) for x in hypothesis.body.args)
    return distance(right, left)


def _gaps(atom: Term, relations: Collection[str], context: Context) -> Iterator[Question]:
    """The finite differences of the sides, with their signs, in instances that mention the atom."""
    for hypothesis, names in instances(atom, context, equations="=" in relations):
        if (relation := hypothesis.body.head) in relations:
            gap = context.attempt(lambda: _gap(hypothesis, names, context))
            if gap is not None and not is_infinite(gap):
                yield gap, SIGNS[relation]


def facts_about(atom: Term, context: Context) -> list[formulas.Formula]:
    """The instances of inequalities that mention the atom."""
    found = (
        context.attempt(lambda: hypothesis.reader.formula(hypothesis.body, names, context))
        for hypothesis, names in instances(atom, context, equations=False)
        if nesting_of(atom) > 1 or not hypothesis.is_on_double_integrals
    )
    return [formula for formula in found if formula is not None]


def inequalities_about(atom: Term, context: Context) -> list[Term]:
    """Terms that are at least 0 by instances of inequalities that mention the atom."""
    gaps = _gaps(atom, INEQUALITIES, context)
    return [gap if 1 in signs else -gap for gap, signs in gaps if is_real(gap)]


def bounds(term: Term, context: Context) -> list[Term]:
    """Candidates for a bound: what the assumed inequalities compare the term's functions with."""
    found = []
    for atom in dict.fromkeys(free_atoms(term, Applied)):
        gaps = [known for known, _ in context.known_signs() if known.has(atom)]
        gaps += [gap for gap, _ in _gaps(atom, (*INEQUALITIES, "!="), context)]
        for gap in gaps:
            rest = sympy.Add(*(x for x in algebra.monomials(gap, context) if not x.has(Applied)))
            if rest != 0 and context.attempt(lambda: functions.rebuild(rest, context)) is not None:
                found += [rest, -rest]
    return found


def equations_about(term: Term, context: Context) -> list[Term]:
    """Terms that are zero by instances of equations that mention the atoms of `term`."""
    atoms = dict.fromkeys(free_atoms(term, Applied | Binder))
    with context.quietly():
        gaps = (gap for atom in atoms for gap, _ in _gaps(atom, ("=",), context))
        return [gap for gap in gaps if not algebra.is_zero(gap, context)]


def with_equations(term: Term, context: Context) -> Context:
    """A context that also knows the `equations_about` the term."""
    informed = context.child()
    for equation in equations_about(term, context):
        informed.learn(equation, VANISHING)
    return informed


def is_assumed_defined(atom: Term, context: Context) -> bool:
    """Whether the atom, or a tail of it, occurs in a hypothesis and so converges."""

    def is_built() -> bool:
        if not isinstance(atom, SumAtom):
            return context.has_built(atom)
        known = (x for place in context.lineage() for x in place.built if isinstance(x, SumAtom))
        return any((each.args[0], each.args[3]) == (atom.args[0], sympy.oo) for each in known)

    if is_built() or (not atom.has(Applied) and not isinstance(atom, ExpectationAtom)):
        return is_built()
    with context.quietly():
        for hypothesis in _about(atom, context):
            body = hypothesis.body
            if body.head in RELATIONS and body.has_call(_OPERATORS[type(atom)]):
                with context.working_on(hypothesis):
                    for names in _scopes(hypothesis, body, atom, context):
                        context.attempt(lambda: _gap(hypothesis, names, context))
                if is_built():
                    return True
    return False
