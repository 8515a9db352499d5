"""Refute a step by a proof that it conflicts with the other lines.

The author then has an error, whether or not those lines can all hold. A variable that they speak of
is never given a value or a condition here, since they may rule that out.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from symq import clock
from symq.clock import OutOfTime
from symq.proof.claims.claim import Claim, conjuncts, connected, linked_names, opposite
from symq.proof.claims.judgement import Judgement, Point, describe
from symq.proof.claims.tasks import Task
from symq.proof.prove.lemmas import Prover
from symq.proof.refute.trial import has_instance
from symq.proof.run import consistency
from symq.proof.trusted.instances.instances import plain_part
from symq.proof.trusted.terms.atoms import Unproved
from symq.proof.trusted.verdicts import gate, verdicts
from symq.syntax.sentences import listed, sentence
from symq.syntax.statements import unquantified
from symq.syntax.tidying import tidied
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied_names,
    bound_name,
    call,
    free_names,
    name,
    number,
    substitute,
)

MAX_LINES_DENIED = 2
GUARD_SECONDS = 1.0


@dataclass(frozen=True)
class _Consequence:
    """A claim that holds if the step does, and where it was taken."""

    claim: Claim
    place: str = ""


def refuted_by_lines(task: Task, deadline: float) -> Judgement | None:
    """`refuted` if the rules prove the opposite of the step, or of something that it implies."""
    _, ranges, conditions = unquantified(task.claim.statement)
    # A condition on a function may never be met, and then the statement says nothing.
    if any(map(task.claim.speaks_of_unknown_objects, (*ranges, *conditions))):
        return None
    known = {**task.known, **task.later}
    lines = {x: known[x] for x in connected(task.claim.statement, known, task.claim.ties())}
    attempts: list[Callable[[float], Judgement | None]] = [
        partial(_by_opposite, task, each, lines)
        for each in _consequences(task.claim, lines, deadline)
    ]
    attempts += [partial(_by_conflict, task, label, lines) for label in _deniable(task, lines)]
    for _ in range(2):  # those that were hurried share the time that the others left
        hurried = []
        for position, attempt in enumerate(attempts):
            if (now := clock.now()) >= deadline:
                return None
            seconds = (deadline - now) / min(len(attempts) - position, 2.5)
            if found := attempt(now + seconds):
                return found
            hurried += [attempt] * (clock.now() > now + seconds / 2)
        attempts = hurried[::-1]
    return None


def _consequences(
    claim: Claim, lines: Mapping[str, Node], deadline: float
) -> Iterator[_Consequence]:
    # A quantified variable must not take the name of one that is free in the lines.
    informed = claim.assuming(*lines.values())
    opened, borrowed = informed.opened(), informed.assumptions[len(claim.assumptions) :]
    quantified = sorted(opened.variables() - informed.variables())
    opened = replace(opened, assumptions=tuple(x for x in opened.assumptions if x not in borrowed))
    guards = [x for x in opened.assumptions if x not in claim.assumptions]
    tied = _tied(claim, lines)

    def case_at(values: Point) -> Claim | None:
        """The assumptions there, if the guards ask nothing new of a tied variable."""
        kinds = [Node("=", (call("floor", x), x)) for x in map(name, opened.integers & {*values})]
        case = replace(opened, assumptions=()).assuming(
            *(substitute(x, values) for x in (*opened.assumptions, *sorted(kinds, key=str)))
        )
        asked = (x for x in case.assumptions if x not in claim.assumptions and free_names(x) & tied)
        soon = clock.share(0.1, deadline, GUARD_SECONDS)
        is_met = all(verdicts.is_proved(plain_part(informed).stating(x), soon) for x in asked)
        return case if is_met else None

    if not any(free_names(x) & tied for x in guards) or any(
        (case := case_at(values)) and consistency.plain_point(case, deadline) is not None
        for values in _guarded_values(opened, quantified, deadline)
    ):
        for part in conjuncts(opened.statement):
            yield _Consequence(opened.stating(part))
    if not lines and not claim.speaks_of_unknown_objects(claim.statement):
        return  # points do better
    point = consistency.plain_point(claim, deadline) or {}
    free = {key: point[key] for key in sorted(free_names(claim.statement) & point.keys() - tied)}
    for values in _quantifier_values(opened, quantified) if quantified else [{}] * bool(free):
        if (special := case_at(values := {**free, **values})) is None:
            continue
        place = sentence("at {}", describe({name(key): x for key, x in values.items()}))
        for part in conjuncts(opened.statement):
            yield _Consequence(special.stating(substitute(part, values)), place)
        if (slope := _slope(opened, quantified)) is not None and number(0) in values.values():
            yield _Consequence(
                special.stating(substitute(slope, values)), sentence("for its derivative {}", place)
            )


def _tied(claim: Claim, lines: Mapping[str, Node]) -> set[str]:
    """The variables on which a line bears, or an assumption that no point checks, at any remove."""
    general = set(claim.assumptions).difference(plain_part(claim).assumptions)
    tied = set().union(*map(free_names, (*lines.values(), *general)))
    return linked_names(tied, [free_names(each) for each in claim.assumptions])


def _guarded_values(opened: Claim, variables: list[str], deadline: float) -> Iterator[Point]:
    """Values that may meet the ranges and conditions: those of a point, then the lower ends."""
    point = consistency.plain_point(opened, deadline) or {}
    values = {key: point.get(key, number(0)) for key in variables}
    yield values
    for bound in opened.assumptions:
        if bound.head == ">=" and bound.args[0] in map(name, variables):
            values = {**values, bound.args[0].text: substitute(bound.args[1], values)}
    yield values


def _quantifier_values(opened: Claim, variables: list[str]) -> Iterator[Point]:
    """The first values of whole variables, and 0 and 1 for real ones. The ranges still apply."""
    firsts = {
        x.args[0].text: x.args[1]
        for x in opened.assumptions
        if x.head == ">=" and x.args[0].head == "name" and not free_names(x.args[1])
    }
    for step in range(3 if opened.integers.intersection(variables) else 2):
        yield {
            key: tidied(Node("+", (firsts.get(key, number(0)), number(step)))) for key in variables
        }


def _slope(opened: Claim, variables: list[str]) -> Node | None:
    """An identity for all real values of one variable, differentiated."""
    if len(variables) != 1 or variables[0] in opened.integers or opened.statement.head != "=":
        return None
    if any(variables[0] in free_names(each) for each in opened.assumptions):
        return None
    gap = Node("-", opened.statement.args)
    return Node("=", (call("Derivative", gap, name(variables[0])), number(0)))


def _by_opposite(
    task: Task, consequence: _Consequence, lines: Mapping[str, Node], deadline: float
) -> Judgement | None:
    claim = consequence.claim
    simple = (x for x in task.premises.values() if not any(map(bound_name, x.walk())))
    point = consistency.plain_point(claim.assuming(*simple), deadline)
    if point is None and not consequence.place:
        point = consistency.plain_point(claim, deadline)
    if point is None:
        return None
    # The values of the tied variables were not checked against all the assumptions.
    checked = {key: point[key] for key in point.keys() - _tied(claim, {})}

    def refute(informed: Claim, until: float) -> Judgement:
        try:
            return verdicts.refuted_everywhere(informed, checked, until)
        except verdicts.Contradiction:  # the lines rule out the values, so the step says nothing
            raise Unproved("the case is empty") from None

    refutation = Prover(task).with_fewest(claim, lines, refute, deadline)
    if not refutation:
        return None
    if not (refutation.used or consequence.place):
        put_in = partial(gate.put_in, witness=refutation.witness or {})
        candidate = gate.Candidate(refutation, task.claim.assumptions, put_in)
        # The opposite holds at every point, so the verdict stands without this one.
        return gate.admitted(candidate, task, has_instance) or replace(refutation, witness={})
    # The point need not meet those lines, so it is no counterexample.
    source = refutation.used and sentence("from {}", listed(refutation.used))
    evidence = listed(filter(None, [consequence.place, source, refutation.evidence]), " ")
    return replace(refutation, evidence=evidence, witness={})


def _deniable(task: Task, lines: Mapping[str, Node]) -> list[str]:
    """The latest citations on functions that have no quantifier, such as a normalisation."""
    cited = (label for label in lines if label in task.premises or label in task.later)
    plain = [x for x in cited if lines[x].head in RELATIONS and applied_names(lines[x])]
    return plain[::-1][:MAX_LINES_DENIED] if applied_names(task.claim.statement) else []


def _by_conflict(
    task: Task, label: str, lines: Mapping[str, Node], deadline: float
) -> Judgement | None:
    """The opposite of a citation follows with the step assumed, and not without it."""
    denial = task.claim.stating(opposite(lines[label]))
    others = {key: line for key, line in lines.items() if key != label}

    def deny(informed: Claim, until: float) -> Judgement:
        with suppress(verdicts.Contradiction):
            return verdicts.proved(informed, until)
        return Judgement("proved", "they contradict each other")

    if consistency.plain_point(task.claim, deadline) is None:
        return None
    proof = Prover(task).with_fewest(denial.assuming(task.claim.statement), others, deny, deadline)
    if proof is None:
        return None
    with suppress(Unproved, OutOfTime):
        deny(
            denial.assuming(*(others[each] for each in proof.used)),
            max(deadline, clock.now() + 0.3),
        )
        return None
    sources = listed([*proof.used, label])
    return Judgement(
        "refuted", sentence("it cannot hold together with {}: {}", sources, proof.evidence), {}
    )
