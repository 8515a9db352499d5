"""Try a claim at many points of many instances, and keep count of where it held."""

from itertools import islice

from symq import clock
from symq.proof import schedule
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Judgement, Point
from symq.proof.claims.tasks import Task
from symq.proof.refute.estimates import estimate_at
from symq.proof.refute.joint_laws import joint_laws, probing_laws
from symq.proof.refute.points.zeros import approximate, zeros
from symq.proof.refute.special_cases import SEARCHES, SpecialCases, points_of
from symq.proof.trusted.instances.instances import Instance, as_condition
from symq.proof.trusted.pointwise import Finding
from symq.proof.trusted.verdicts.refutations import Refuter
from symq.proof.trusted.verdicts.witnesses import place_of, witness_of
from symq.syntax.sentences import Sentence, listed, sentence
from symq.syntax.tree import Node, applied_names, free_names, name, number

MAX_ESTIMATES = 8
FAR = 1000
MAX_OPPOSITES = 4
ENOUGH_POINTS = 3
PRECISE_POINTS = 2  # the first so many are compared to 150 digits, and the others to 12
SHORT_POINT = 40  # characters


class Trial:
    """A search for a counterexample that can be run for a while, and later for longer."""

    def __init__(self, task: Task, end: float, probing: bool = False) -> None:
        """If it is `probing`, it tries only continuous laws and atoms at kinks, each in turn."""
        cases = SpecialCases(task, end, probing_laws if probing else joint_laws)
        self.claim = cases.claim
        self.tried = 0
        self.held: list[Sentence] = []  # the points at which the claim held or agreed
        # For each point at which balls confirmed the claim, the notable kinds of its laws.
        self.confirmed: list[set[str]] = []
        self.suspect: str = ""  # a point at which it seems to fail
        self._refuter, self._end = Refuter(task, SEARCHES), end
        self._points = cases.points(1 if probing else 2)
        self._is_exhausted = False
        self._estimates = self._agreeing_estimates = self._opposites = 0

    def glance(self, count: int) -> Judgement | None:
        """A few more points, at low precision and by the evaluator alone."""
        for instance, point in islice(self._points, count):
            if clock.now() > self._end:
                break
            self.tried += 1
            outcome = self._refuter.at_point(instance, point, self._end, None, 12)
            if isinstance(outcome, Judgement):
                return outcome
            if outcome:
                self._confirm(instance, outcome)
        return None

    def search(self, count: int) -> Judgement | None:
        """Go on until `count` points have been tried in all."""
        while self.tried < count and clock.now() < self._end and (found := self._next()):
            self.tried += 1
            instance, point = found
            now, is_precise = clock.now(), self.tried <= PRECISE_POINTS
            stop = min(self._end, now + schedule.POINT / (1 if is_precise else 4))
            if not point and not instance.choices:  # it is the only point
                stop = (now + self._end) / 2
            digits = 150 if is_precise else 12
            outcome = self._refuter.at_point(instance, point, stop, SEARCHES.closed_form, digits)
            if isinstance(outcome, Finding):
                outcome = self._record(instance, point, outcome)
            if outcome:
                return outcome
        return None if self.tried else self._at_roots()

    def support(self) -> Judgement | None:
        is_plain = not self.claim.speaks_of_unknown_objects(self.claim.statement)
        has_no_variables = self.held == [""]
        is_complete = bool(self.held) and is_plain and (self._is_exhausted or has_no_variables)
        if self.suspect or not (is_complete or len(self.held) >= ENOUGH_POINTS):
            return None
        estimated = self._agreeing_estimates
        if has_no_variables:
            how = " (an estimate)" if estimated else ""
            return Judgement("supported", f"the sides agree numerically{how}")
        words = "held at {} points{}, such as {}"
        if self.claim.speaks_of_matrices(self.claim.statement, *self.claim.assumptions):
            words = "held for {} choices of small matrices{}, such as {}"
        how = f" ({estimated} by estimates without error bounds)" if estimated else ""
        examples = listed(self.held[: 3 if len(self.held[0]) < SHORT_POINT else 1], "; ")
        return Judgement("supported", sentence(words, len(self.held), how, examples))

    def _next(self) -> tuple[Instance, Point] | None:
        found = next(self._points, None)
        self._is_exhausted |= found is None and clock.now() < self._end
        return found

    def _confirm(self, instance: Instance, finding: Finding) -> None:
        if finding.status in ("holds", "agrees"):
            self.confirmed.append({law.kind() for law in instance.laws} - {""})

    def _record(self, instance: Instance, point: Point, finding: Finding) -> Judgement | None:
        """Count the point. Where balls could not decide, the rules may prove that it fails."""
        self._confirm(instance, finding)
        place = place_of(instance, point)
        if finding.status == "unknown":
            if (estimate := self._estimate(instance, point, is_only=not place)) != "agrees":
                if estimate == "differs" and not self.suspect:
                    self.suspect = sentence("at {}", place or "its only point")
                return self._by_opposite(instance, point)
            self._agreeing_estimates += 1
        # The sides may differ beyond the digits that were compared.
        may_differ = finding.status == "agrees" and self.tried <= PRECISE_POINTS
        if may_differ and (refutation := self._by_opposite(instance, point)):
            return refutation
        if not _is_trivial(self.claim, instance, point, finding):
            self.held.append(place)
        return None

    def _estimate(self, instance: Instance, point: Point, is_only: bool) -> str:
        statement = as_condition(instance.claim.statement)
        # Quadrature misses what happens on a scale far from 1, and both of its runs miss it alike.
        is_extreme = any(x and not 1 / FAR < abs(x) < FAR for x in map(approximate, point.values()))
        if statement is None or is_extreme or self._estimates >= MAX_ESTIMATES:
            return "unknown"
        self._estimates += 1
        seconds = schedule.POINT * (4 if is_only else 1)
        return estimate_at(statement, point, deadline=min(self._end, clock.now() + seconds))

    def _by_opposite(self, instance: Instance, point: Point) -> Judgement | None:
        if self._opposites >= MAX_OPPOSITES:
            return None
        self._opposites += 1
        deadline = min(self._end, clock.now() + schedule.POINT)
        return self._refuter.by_opposite(instance, point, deadline)

    def _at_roots(self) -> Judgement | None:
        """Where no exact point meets an equation, one of its variables is enclosed instead."""
        claim, end = self.claim, self._end
        if any(map(claim.speaks_of_unknown_objects, (claim.statement, *claim.assumptions))):
            return None
        for equation in (each for each in claim.assumptions if each.head == "="):
            for found in islice(points_of(claim.without(equation), end), ENOUGH_POINTS):
                for unknown in sorted(free_names(equation)):
                    point = {key: x for key, x in found.items() if key != unknown}
                    if not free_names(equation) - {unknown} <= point.keys():
                        continue
                    for root in map(approximate, zeros(Node("-", equation.args), unknown, point)):
                        place = equation, unknown, root, point
                        if refutation := self._refuter.at_a_root(claim, *place, end):
                            return refutation
        return None


def _is_trivial(claim: Claim, instance: Instance, point: Point, finding: Finding) -> bool:
    """Whether the point is too special to support the claim.

    It is if a function of the statement is zero, if both sides are, or if the functions fit the
    premises only because two parameters are equal.
    """
    parameters = free_names(claim.statement) - claim.integers
    fixed = [instance.choices.get(name(key)) for key in parameters]
    if not instance.matrices and any(value and fixed.count(value) > 1 for value in fixed):
        return True
    witness = witness_of(instance, point)
    for function in applied_names(claim.statement):
        values = [value for subject, value in witness.items() if subject.applies(function)]
        if values and all(value == number(0) for value in values):
            return True
    return (
        claim.speaks_of_unknown_objects(claim.statement)
        and finding.left == finding.right == "0"
        and number(0) not in claim.statement.args
    )
