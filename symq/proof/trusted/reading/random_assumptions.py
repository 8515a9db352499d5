"""What the assumptions of a claim say of its random variables, before any mean is worked out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from symq.proof.claims.claim import Claim, conjuncts, sure_condition
from symq.proof.trusted.probability import events, expectations
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.reading.meaning import Names, Reader
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import algebra, formulas, functions, hints, origins, outcomes
from symq.proof.trusted.terms.atoms import (
    SIGNS,
    VANISHING,
    ZERO,
    ExpectationAtom,
    RandomVariable,
    Term,
    depends,
    free_atoms,
    is_infinite,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.elimination import solve_for
from symq.syntax.laws import FAMILIES, support
from symq.syntax.statements import requantified, unquantified
from symq.syntax.tree import RELATIONS, Node, call, free_names, name, number, substitute


def learn(claim: Claim, reader: Reader, names: Names, context: Context) -> None:
    """The kinds of the variables, what holds almost surely, and which means are finite."""
    state = context.state
    state.independent, facts = claim.independent, origins.of(context)
    whole = claim.counting()
    state.randoms = tuple(
        RandomVariable(x, x in claim.signed, x in whole) for x in sorted(claim.randoms)
    )

    def read(node: Node, values: Names, inside: Context) -> Term:
        return functions.real(reader.term(node, {**names, **values}, inside), inside)

    def teach(condition: Node, values: Names, inside: Context) -> None:
        if condition.head in RELATIONS:
            inside.learn(read(Node("-", condition.args), values, inside), SIGNS[condition.head])
        else:
            inside.learn_formula(reader.formula(condition, {**names, **values}, inside))

    def try_to_teach(condition: Node, values: Names, inside: Context) -> None:
        if condition not in state.busy:  # it may have an expectation in it
            with inside.working_on(condition):
                inside.probe(lambda: teach(condition, values, inside))

    conditions = [
        part for each in filter(None, map(_sure, claim.assumptions)) for part in conjuncts(each)
    ]
    given = {x for part in claim.parts() if part.is_call("Given") for x in part.args[1:]}
    for variable, law in claim.laws():
        facts.laws[variable] = FAMILIES[law.text], [reader.kernel(x, names) for x in law.args]
        conditions += support(variable, law)
        given |= set(map(name, free_names(law)))
    for condition in (each for each in conditions if not each.has_call("Given")):
        new = (pair for pair in _definitions(condition, claim) if pair[0] not in state.defined)
        key, value = next(new, ("", condition))
        if name(key) in given:
            facts.postponed[key] = reader.kernel(value, names)
        elif key:
            state.defined[key] = partial(read, value)
        if not (key and value.has_call("Draw")):  # a random sum is costly to read at each outcome
            state.almost_sure.append(partial(try_to_teach, condition))
    for assumption in (each for each in claim.assumptions if each.head in RELATIONS):
        for mean in (x for x in _means(assumption) if x.text == "Expectation"):
            body = reader.kernel(mean.args[0], names)
            context.attempt(lambda: expectations.assume_finite(body, context))
    assumed = replace(reader, given=True)
    for condition in (each for each in conditions if each.has_call("Given")):
        # One in a sum that may be empty, say, need not exist.
        own = assumed if set(condition.calls("Given")) <= set(_means(condition)) else reader
        context.attempt(lambda: _assume_conditional(condition, own, names, context))
    for each in filter(is_structure, claim.assumptions):
        bare = unquantified(each)[0]
        if bare != each and (equation := sure_condition(bare)) and equation.head == "=":
            for hypothesis in hypotheses.read(requantified(each, equation), (), names, assumed):
                _assume_general(hypothesis, context)
    _relate_means(context)
    if state.almost_sure and solver.refutes(outcomes.outcome(context)[1], None):
        context.learn_formula(formulas.constant(False))


def is_structure(assumption: Node) -> bool:
    """Whether it gives a law or a conditional mean, and so is read here alone."""
    condition = sure_condition(unquantified(assumption)[0])
    return assumption.head == "~" or bool(condition and condition.has_call("Given"))


def _sure(assumption: Node) -> Node | None:
    """What it says almost surely. If it says that of each term of a sequence, then of the first."""
    if assumption.is_call("ForAll") and assumption.has_call("Draw"):
        index, *ends = assumption.args[1].args
        if ends == [number(1), name("oo")]:
            assumption = substitute(assumption.args[0], {index.text: number(1)})
    return sure_condition(assumption)


def _assume_conditional(condition: Node, reader: Reader, names: Names, context: Context) -> None:
    """The conditional means in a relation exist. An equation may give one of them its value."""
    if condition.head not in RELATIONS:
        return
    facts, (w, inside) = origins.of(context), outcomes.outcome(context)
    values = {**names, **outcomes.values_at(w, inside)}
    sides = [reader.extended(side, values, inside) for side in condition.args]
    made = {x: facts.made.get(x.variable) for side in sides for x in outcomes.values_in(side, w)}
    means = {x: origin for x, origin in made.items() if isinstance(origin, origins.Conditional)}
    for x, origin in means.items():
        facts.stated.setdefault(origin, ExpectationAtom.over(x, w))
    # The highest moment is the one to solve for, and the others may get values later.
    unknowns = sorted(means, key=lambda x: -len(sort_key(means[x].kernel)))
    if condition.head == "=" and (solved := solve_for(sides[0] - sides[1], unknowns, inside)):
        for origin, value in facts.stated.items():
            facts.stated[origin] = ExpectationAtom.over(value.at(w).xreplace(solved), w)
    elif not any(map(is_infinite, sides)):
        gap = functions.real(sides[0] - sides[1], inside)

        def teach(there: Names, place: Context) -> None:
            own = {x: x.variable.name for x in outcomes.values_in(gap, w)}
            if there.keys() >= set(own.values()):
                value = gap.xreplace({x: there[key] for x, key in own.items()})
                place.learn(value, SIGNS[condition.head])

        context.state.almost_sure.append(teach)


def _relate_means(context: Context) -> None:
    """A mean in the value of a conditional one, as in E[B | N] = N*E[B], gets an equation."""
    kernels = (each.args[0] for each in origins.of(context).stated.values())
    atoms = {x for each in kernels for x in free_atoms(each, ExpectationAtom)}
    atoms = set(filter(context.in_scope, atoms))
    context.built |= atoms
    for atom in sorted(atoms, key=sort_key):
        body = functions.as_body(*atom.args)
        value = context.probe(lambda: expectations.expectation(body, context, converges=True))
        context.learn(ZERO if value is None else atom - value, VANISHING)


def _assume_general(hypothesis: hypotheses.Hypothesis, context: Context) -> None:
    """An equation E[... | N] = ... for all values of its variables."""
    mean, value = hypothesis.body.args
    given = frozenset(x for x in context.state.randoms if name(x.name) in mean.args[1:])
    if not mean.is_call("Given") or len(given) < len(mean.args) - 1:
        return
    pattern, reader = hypothesis.pattern(call("Expectation", mean.args[0])), hypothesis.reader

    def instance(kernel: Term, w: Term, inside: Context) -> Term | None:
        atom = ExpectationAtom.over(kernel, w)
        for values in hints.search(inside).bindings(pattern, atom, inside.child()):
            if not any(depends(x, w) for x in values.values()) and (
                names := inside.attempt(lambda: hypothesis.scope(values, inside))
            ):
                own = events.normal_form(reader.kernel(mean.args[0], names)(w, inside), w, inside)
                if algebra.is_zero(own - kernel, inside):
                    return reader.kernel(value, names)(w, inside)
        return None

    origins.of(context).general.append((given, instance))


def _definitions(condition: Node, claim: Claim) -> Iterator[tuple[str, Node]]:
    """The ways to read the condition as X = value, where X is worth replacing by its value."""
    if condition.head == "=" and not condition.has_call("Expectation"):
        described = (free_names(each) for each in claim.assumptions if each.is_call("ForAll"))
        free = claim.randoms.difference(*claim.independent, *described)
        free -= claim.sequences.union(dict(claim.laws()))
        for left, right in (condition.args, condition.args[::-1]):
            if left.head == "name" and left.text in free - free_names(right):
                yield left.text, right


def _means(node: Node) -> Iterator[Node]:
    """The means, also conditional ones, that are defined if the node is, the inner ones first."""
    if node.head != "call" or node.is_call("Expectation", "Given", *functions.CONSTRUCTORS):
        for arg in node.args:
            yield from _means(arg)
    if node.is_call("Expectation", "Given"):
        yield node
