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
from symq.proof import schedule
from symq.proof.claims.claim import Claim, conjuncts, connected, linked_names, opposite
from symq.proof.claims.judgement import Judgement, Point, describe
from symq.proof.claims.tasks import Task
from symq.proof.trusted.instances.instances import Instance, plain_part
from symq.proof.trusted.terms.atoms import Unproved
from symq.proof.trusted.verdicts import gate
from symq.proof.trusted.verdicts.consistency import plain_point
from symq.proof.trusted.verdicts.evidence import account
from symq.proof.trusted.verdicts.refutations import sides_of
from symq.proof.trusted.verdicts.searches import Contradiction, Searches, proved, theorem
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
# An attempt at a claim with some lines assumed, until a deadline. It may raise Unproved.
Attempt = Callable[[Claim, Mapping[str, Node], float], Judgement]
# Makes the attempt with several choices among the lines, and gives the result that needs fewest.
LineChooser = Callable[[Claim, Mapping[str, Node], Attempt, float], Judgement | None]


@dataclass(frozen=True)
class Opposites:
    task: Task
    searches: Searches
    with_fewest: LineChooser

    def refutation(self, deadline: float) -> Judgement | None:
        """`refuted` if the rules prove the opposite of the step, or of something it implies."""
        task, claim = self.task, self.task.claim
        _, ranges, conditions = unquantified(claim.statement)
        # A condition on a function may never be met, and then the statement says nothing.
        if any(map(claim.speaks_of_unknown_objects, (*ranges, *conditions))):
            return None
        known = {**task.known, **task.later}
        lines = {label: known[label] for label in connected(claim.statement, known, claim.ties())}
        attempts = [
            *(partial(self._by_opposite, *x, lines) for x in self._consequences(lines, deadline)),
            *(partial(self._by_conflict, label, lines) for label in self._deniable(lines)),
        ]
        for _ in range(2):  # those that were hurried share the time that the others left
            hurried: list[partial[Judgement | None]] = []
            for position, attempt in enumerate(attempts):
                if (now := clock.now()) >= deadline:
                    return None
                seconds = (deadline - now) / min(len(attempts) - position, 2.5)
                if found := attempt(now + seconds):
                    return found
                if clock.now() > now + seconds / 2:
                    hurried.insert(0, attempt)
            attempts = hurried
        return None

    def _consequences(self, lines: Mapping[str, Node], end: float) -> Iterator[tuple[Claim, str]]:
        """Claims that hold if the step does, each with words for where it was taken."""
        claim, point_of = (
            self.task.claim,
            partial(plain_point, searches=self.searches, deadline=end),
        )
        # A quantified variable must not take the name of one that is free in the lines.
        informed = claim.assuming(*lines.values())
        opened, borrowed = informed.opened(), informed.assumptions[len(claim.assumptions) :]
        quantified = sorted(opened.variables() - informed.variables())
        own = tuple(each for each in opened.assumptions if each not in borrowed)
        opened, tied = replace(opened, assumptions=own), _tied(claim, lines)

        def case_at(values: Point) -> Claim | None:
            """The assumptions there, if the guards ask nothing new of a tied variable."""
            integers = map(name, sorted(opened.integers & {*values}))
            kinds = (Node("=", (call("floor", each), each)) for each in integers)
            placed = (substitute(each, values) for each in (*own, *kinds))
            case = replace(opened, assumptions=()).assuming(*placed)
            new = (x for x in case.assumptions if x not in claim.assumptions)
            asked = (plain_part(informed).stating(x) for x in new if free_names(x) & tied)
            soon = schedule.GUARD.until(end)
            return case if all(self.searches.is_proved(each, soon) for each in asked) else None

        if not any(free_names(x) & tied for x in own if x not in claim.assumptions) or any(
            (case := case_at(values)) and point_of(case) is not None
            for values in _guarded_values(opened, quantified, point_of(opened) or {})
        ):
            yield from ((opened.stating(part), "") for part in conjuncts(opened.statement))
        if not lines and not claim.speaks_of_unknown_objects(claim.statement):
            return  # points do better
        point = point_of(claim) or {}
        free = {x: point[x] for x in sorted(free_names(claim.statement) & point.keys() - tied)}
        for chosen in _quantifier_values(opened, quantified) if quantified else [{}]:
            if not (values := {**free, **chosen}) or (special := case_at(values)) is None:
                continue
            place = sentence("at {}", describe({name(key): x for key, x in values.items()}))
            for part in conjuncts(opened.statement):
                yield special.stating(substitute(part, values)), place
            if (slope := _slope(opened, quantified)) is not None and number(0) in values.values():
                place = sentence("for its derivative {}", place)
                yield special.stating(substitute(slope, values)), place

    def _by_opposite(
        self, claim: Claim, place: str, lines: Mapping[str, Node], deadline: float
    ) -> Judgement | None:
        task, searches = self.task, self.searches
        simple = (x for x in task.premises.values() if not any(map(bound_name, x.walk())))
        point = plain_point(claim.assuming(*simple), searches, deadline)
        if point is None and not place:
            point = plain_point(claim, searches, deadline)
        if point is None:
            return None

        def refute(_: Claim, used: Mapping[str, Node], until: float) -> Judgement:
            denial = claim.assuming(*used.values()).stating(opposite(claim.statement))
            try:
                proof = theorem(denial, searches.proof, until)
            except Contradiction:  # the lines rule out the values, so the step says nothing
                raise Unproved("the case is empty") from None
            source = sentence("from {}", listed(used)) if used else ""
            words = place, source, sentence("the opposite is proved: {}", account(proof))
            evidence = listed(filter(None, words), " ")
            return Judgement("refuted", evidence, {}, *sides_of(claim.statement), used=tuple(used))

        refutation = self.with_fewest(claim, lines, refute, deadline)
        if not refutation or refutation.used or place:
            return refutation  # the point need not meet those lines, so it is no counterexample
        # The values of the tied variables were not checked against all the assumptions.
        checked = sorted(free_names(claim.statement) & point.keys() - _tied(claim, {}))
        shown = replace(refutation, witness={name(key): point[key] for key in checked})
        # The opposite holds at every point, so the verdict stands if the gate refuses this one.
        whole = Instance.of(task.claim)
        if admitted := gate.admitted(shown, whole, {}, task, searches.has_instance):
            return admitted
        words = "{}. The premises were not shown to be consistent"
        return replace(refutation, evidence=sentence(words, refutation.evidence))

    def _deniable(self, lines: Mapping[str, Node]) -> list[str]:
        """The latest citations on functions that have no quantifier, such as a normalisation."""
        cited = (
            label for label in lines if label in self.task.premises or label in self.task.later
        )
        plain = [x for x in cited if lines[x].head in RELATIONS and applied_names(lines[x])]
        return plain[::-1][:MAX_LINES_DENIED] if applied_names(self.task.claim.statement) else []

    def _by_conflict(
        self, label: str, lines: Mapping[str, Node], deadline: float
    ) -> Judgement | None:
        """The opposite of a citation follows with the step assumed, and not without it."""
        claim = self.task.claim
        denial = claim.stating(opposite(lines[label]))
        others = {key: line for key, line in lines.items() if key != label}

        def deny(informed: Claim, used: Mapping[str, Node], until: float) -> Judgement:
            with suppress(Contradiction):
                return proved(informed, used, until, self.searches.proof)
            return Judgement("proved", "they contradict each other", used=tuple(used))

        if plain_point(claim, self.searches, deadline) is None:
            return None
        if not (
            proof := self.with_fewest(denial.assuming(claim.statement), others, deny, deadline)
        ):
            return None
        with suppress(Unproved, OutOfTime):
            used = {each: others[each] for each in proof.used}
            deny(denial, used, max(deadline, clock.now() + schedule.RECHECK))
            return None
        words = "it cannot hold together with {}: {}"
        return Judgement(
            "refuted", sentence(words, listed([*proof.used, label]), proof.evidence), {}
        )


def _tied(claim: Claim, lines: Mapping[str, Node]) -> set[str]:
    """The variables on which a line bears, or an assumption that no point checks, at any remove."""
    general = set(claim.assumptions).difference(plain_part(claim).assumptions)
    # A law exists for all values that meet its conditions, which are assumptions of their own.
    tied = set().union(*(free_names(x) for x in (*lines.values(), *general) if x.head != "~"))
    return linked_names(tied, [free_names(each) for each in claim.assumptions])


def _guarded_values(opened: Claim, variables: list[str], point: Point) -> Iterator[Point]:
    """Values that may meet the ranges and conditions: those of a point, then the lower ends."""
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
