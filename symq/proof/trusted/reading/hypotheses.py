"""Hypotheses about unspecified functions and sums, used at the instances that a proof meets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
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
    Applied,
    Binder,
    ExpectationAtom,
    IntegralAtom,
    Signs,
    SumAtom,
    Term,
    distance,
    free_atoms,
    is_infinite,
    is_real,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.tree import RELATIONS, Node, applied_names, derivative_named, free_names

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

    def is_rule(self, context: Context) -> bool:
        """Whether it is an equation that is solved for its left side."""
        return self._is_solved and (context.state.unfolds or not self._is_recurrence)

    @cached_property
    def _is_solved(self) -> bool:
        if self.body.head != "=":
            return False
        left, right = self.body.args
        # An integral equation would be put into its own kernel without end.
        integrals = (part for part in right.walk() if part.is_call("Integral"))
        recurs = left.head == "apply" and any(left.text in applied_names(x) for x in integrals)
        return left not in right.walk() and not (recurs and self.variables != self.whole_variables)

    @cached_property
    def _is_recurrence(self) -> bool:
        return is_recurrence(self.body)

    def ranges(self, context: Context) -> dict[str, tuple[Term, ...]]:
        """The ends for each whole variable whose range depends on no other."""
        found = {}
        for variable, *ends in (guard.args for guard in self.guards if guard.head == "list"):
            if ends and all(free_names(end).isdisjoint(self.variables) for end in ends):
                read = self.reader.sure().extended
                span = context.attempt(
                    lambda: tuple(read(end, self.names, context) for end in ends)
                )
                found[variable.text] = span or ()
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
                gaps = [
                    gap for gap in (distance(low, value), distance(value, high)) if gap != sympy.oo
                ]
                if not context.is_integer(value) or any(is_infinite(gap) for gap in gaps):
                    return None
                answers = [context.holds(-gap - 1, NONNEGATIVE) for gap in gaps]
                if any(answers) or not context.ask_all(gaps, NONNEGATIVE):
                    return None
            names[variable.text] = value
        return names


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


def _scopes(hypothesis: Hypothesis, pattern: Node, atom: Term, context: Context) -> Iterator[Names]:
    wanted = hints.Pattern(pattern, hypothesis.variables, hypothesis.names)
    for values in hints.search(context).bindings(wanted, atom, context.child()):
        if (names := context.attempt(lambda: hypothesis.scope(values, context))) is not None:
            yield names


def available(context: Context) -> list[Hypothesis]:
    return [each for each in reversed(context.state.hypotheses) if each not in context.state.busy]


def _about(atom: Term, context: Context) -> list[Hypothesis]:
    """What the hypotheses without guards say of an expectation was noted when they were read."""
    is_mean = isinstance(atom, ExpectationAtom)
    return [each for each in available(context) if each.guards or not is_mean]


def rewrite(atom: Term, context: Context) -> Term:
    """The right side of the latest equation whose left side is this atom, or the atom."""
    if atom in context.state.busy:
        return atom

    def may_be_atom(left: Node) -> bool:
        if isinstance(atom, Applied):
            return derivative_named(left) == (atom.function.name, len(atom.function.derivatives))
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
    with context.quietly(), context.working_on(atom):
        left = hypothesis.reader.term(hypothesis.body.args[0], names, context)
        (gap,) = linear.align([atom - left], context)
    if isinstance(atom, ExpectationAtom) and left.has(atom):
        right = hypothesis.reader.term(hypothesis.body.args[1], names, context)
        context.note("hypothesis as a rewriting rule")
        return expectations.solved_for(atom, left, right, context)
    # Two sums of one kernel may differ by a few terms at their ends.
    if gap != 0 and not (
        isinstance(atom, SumAtom) and isinstance(left, SumAtom) and not gap.has(atom.args[0])
    ):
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


def _difference(hypothesis: Hypothesis, names: Names, context: Context) -> tuple[Term, Signs]:
    left, right = (
        hypothesis.reader.extended(side, names, context) for side in hypothesis.body.args
    )
    return distance(right, left), SIGNS[hypothesis.body.head]


def facts_about(atom: Term, context: Context) -> list[formulas.Formula]:
    """The instances of inequalities that mention the atom."""
    found = (
        context.attempt(lambda: hypothesis.reader.formula(hypothesis.body, names, context))
        for hypothesis, names in instances(atom, context, equations=False)
    )
    return [formula for formula in found if formula is not None]


def inequalities_about(atom: Term, context: Context) -> list[Term]:
    """Terms that are at least 0 by instances of inequalities that mention the atom."""
    found = []
    for hypothesis, names in instances(atom, context, equations=False):
        if hypothesis.body.head in ("<", "<=", ">", ">="):
            result = context.attempt(lambda: _difference(hypothesis, names, context))
            if result and not is_infinite(result[0]) and is_real(result[0]):
                found.append(result[0] if 1 in result[1] else -result[0])
    return found


def bounds(term: Term, context: Context) -> list[Term]:
    """What the inequalities about the functions in a term compare them with. Any may be a bound."""
    found = []
    for atom in dict.fromkeys(free_atoms(term, Applied)):
        gaps = [known for known, _ in context.known_signs() if known.has(atom)]
        for hypothesis, names in instances(atom, context, equations=False):
            if hypothesis.body.head in RELATIONS:
                result = context.attempt(lambda: _difference(hypothesis, names, context))
                gaps += result[:1] if result and not is_infinite(result[0]) else ()
        for gap in gaps:
            rest = sympy.Add(*(x for x in algebra.monomials(gap, context) if not x.has(Applied)))
            if rest != 0 and context.attempt(lambda: functions.rebuild(rest, context)) is not None:
                found += [rest, -rest]
    return found


def equations_about(term: Term, context: Context) -> list[Term]:
    """Terms that are zero by instances of equations that mention the atoms of `term`."""
    found = []
    with context.quietly():
        for atom in dict.fromkeys(free_atoms(term, Applied | Binder)):
            for hypothesis, names in instances(atom, context, equations=True):
                result = context.attempt(lambda: _difference(hypothesis, names, context))
                if (
                    result
                    and not is_infinite(result[0])
                    and not algebra.is_zero(result[0], context)
                ):
                    found.append(result[0])
    return found


def is_assumed_defined(atom: Term, context: Context) -> bool:
    """Whether the atom, or a tail of it, occurs in a hypothesis and so converges."""

    def is_built() -> bool:
        if not isinstance(atom, SumAtom):
            return context.has_built(atom)
        known = (
            each for place in context.lineage() for each in place.built if isinstance(each, SumAtom)
        )
        return any((each.args[0], each.args[3]) == (atom.args[0], sympy.oo) for each in known)

    if is_built() or (not atom.has(Applied) and not isinstance(atom, ExpectationAtom)):
        return is_built()
    with context.quietly():
        for hypothesis in _about(atom, context):
            body = hypothesis.body
            if body.head in RELATIONS and any(
                part.is_call(_OPERATORS[type(atom)]) for part in body.walk()
            ):
                with context.working_on(hypothesis):
                    for names in _scopes(hypothesis, body, atom, context):
                        context.attempt(lambda: _difference(hypothesis, names, context))
                if is_built():
                    return True
    return False
