"""Try a claim at many points of many special cases, and keep count of where it held."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice

from symq import clock
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Judgement, Point
from symq.proof.claims.tasks import Task
from symq.proof.refute.ansatz import solved_points
from symq.proof.refute.estimates import estimate_at
from symq.proof.refute.joint_laws import joint_laws, probing_laws
from symq.proof.refute.points.zeros import approximate, zeros
from symq.proof.refute.special_cases import LawChooser, SpecialCases, points_of
from symq.proof.trusted.instances import instances
from symq.proof.trusted.instances.instances import Instance
from symq.proof.trusted.pointwise import Finding
from symq.proof.trusted.verdicts import gate, verdicts
from symq.proof.trusted.verdicts.witnesses import place_of, witness_of
from symq.syntax.sentences import Sentence, listed, sentence
from symq.syntax.tree import Node, applied_names, free_names, name, number

POINT_SECONDS = 1.0
RECHECK_SECONDS = 0.5
MAX_ESTIMATES = 8
MAX_OPPOSITES = 4
ENOUGH_POINTS = 3
PRECISE_POINTS = 2
SHORT_POINT = 40  # characters
GLANCE_POINTS, INSTANCE_SECONDS, QUICK_SECONDS = 4, 0.3, 0.03
PROBING_SECONDS, GATE_SECONDS = 0.25, 1.0
_SPENT_IN_VAIN: defaultdict[frozenset[Node], float] = defaultdict(float)


def point_of(claim: Claim, deadline: float) -> Point | None:
    """A point that is shown to meet the assumptions."""
    point = next(points_of(claim, deadline), None)
    recheck = max(deadline, clock.now() + RECHECK_SECONDS)
    return (
        point
        if point is not None and verdicts.meets_assumptions(claim, point, recheck, None)
        else None
    )


def has_instance(claim: Claim, seconds: float = GATE_SECONDS) -> bool:
    """Whether functions, laws and a point are found that meet the assumptions."""
    return Trial(Task(claim, seconds), clock.now() + seconds).has_point()


def glance(task: Task, end: float) -> tuple[Judgement | None, list["Trial"]]:
    """A look at a few points before a proof is sought, with the trials that were made."""
    trials = [Trial(task, end)] if not task.proposals else []
    refutation = trials[0].glance(GLANCE_POINTS) if trials else _glance_at_step(task, end, trials)
    if not refutation and free_names(task.claim.statement) & task.claim.randoms:
        until = clock.now() + min(PROBING_SECONDS, task.seconds / 10)
        trials.append(Trial(task, until, probing_laws))
        refutation = trials[-1].glance(GLANCE_POINTS)
    return refutation, trials


def _glance_at_step(task: Task, end: float, trials: list["Trial"]) -> Judgement | None:
    """Steps with the same premises share an allowance for finding an instance of them.

    What is found is kept, so later steps only evaluate it.
    """
    started = clock.now()
    premises = frozenset(task.claim.assuming(*task.premises.values()).assumptions)
    # More premises are no easier to meet.
    spent = sum(seconds for others, seconds in _SPENT_IN_VAIN.items() if others <= premises)
    if (left := INSTANCE_SECONDS - spent) <= 0:
        return None
    if any(map(applied_names, premises)):
        end = max(end, started + min(left, task.seconds / 20))
    trials.append(trial := Trial(task, end))
    refutation = trial.glance(1)
    if not refutation and clock.now() < started + QUICK_SECONDS:
        refutation = trial.glance(1)
    if not trial.tried and premises and clock.now() > end:
        _SPENT_IN_VAIN[premises] += clock.now() - started
    return refutation


class Trial:
    """A search that can be run for a while, and later for longer."""

    def __init__(self, task: Task, end: float, choose: LawChooser = joint_laws) -> None:
        self.task, self.cases = task, SpecialCases(task, end, choose)
        self.claim = self.cases.claim
        self.tried = 0
        self.held: list[Sentence] = []  # the points at which the claim held or agreed
        # For each point at which balls confirmed the claim, the notable kinds of its laws.
        self.confirmed: list[set[str]] = []
        self.estimated = 0
        self.suspect: str = ""  # a point at which it seems to fail
        self.exhausted = False
        self._estimates = self._opposites = 0
        self._end = end
        self._points = self._all_points()

    def glance(self, count: int) -> Judgement | None:
        """A few points at low precision."""
        for found in islice(self._points, count):
            if clock.now() > self._end:
                break
            self.tried += 1
            outcome = verdicts.try_point(*found, self._end, None, 12, RECHECK_SECONDS)
            if not isinstance(outcome, Judgement):
                self._confirm(found[0], outcome)
            elif refutation := self._admitted(outcome, *found):
                return refutation
        return None

    def has_point(self) -> bool:
        found = self._next()
        end = clock.now() + RECHECK_SECONDS
        return found is not None and verdicts.meets_assumptions(found[0].claim, found[1], end, None)

    def search(self, count: int) -> Judgement | None:
        """Go on until `count` points have been tried in all."""
        deadline = self._end
        while self.tried < count and clock.now() < deadline and (found := self._next()):
            self.tried += 1
            now, precise = clock.now(), self.tried <= PRECISE_POINTS
            seconds = POINT_SECONDS if precise else POINT_SECONDS / 4
            is_only = not found[1] and not found[0].choices
            stop = (now + deadline) / 2 if is_only else min(deadline, now + seconds)
            outcome = verdicts.try_point(
                *found, stop, verdicts.closed_form, 150 if precise else 12, RECHECK_SECONDS
            )
            refutation = (
                outcome if isinstance(outcome, Judgement) else self._record(*found, outcome)
            )
            if refutation and (admitted := self._admitted(refutation, *found)):
                return admitted
        return None if self.tried else self._at_roots()

    def _at_roots(self) -> Judgement | None:
        """Where no exact point meets an equation, one of its variables is enclosed instead."""
        claim, instance = self.claim, Instance(self.claim, original=self.claim)
        if any(map(claim.speaks_of_unknown_objects, (claim.statement, *claim.assumptions))):
            return None
        for equation in (each for each in claim.assumptions if each.head == "="):
            for found in islice(points_of(claim.without(equation), self._end), ENOUGH_POINTS):
                for variable in sorted(free_names(equation)):
                    point = {key: x for key, x in found.items() if key != variable}
                    is_ready = free_names(equation) - {variable} <= point.keys()
                    for root in (
                        zeros(Node("-", equation.args), variable, point) if is_ready else ()
                    ):
                        place = equation, variable, approximate(root), point
                        refutation = verdicts.refuted_at_a_root(instance, *place, self._end)
                        if refutation and (admitted := self._admitted(refutation, instance, point)):
                            return admitted
        return None

    def _admitted(self, refutation: Judgement, case: Instance, point: Point) -> Judgement | None:
        return gate.admitted(gate.at_point(refutation, case, point), self.task, has_instance)

    def _confirm(self, instance: Instance, finding: Finding) -> None:
        if finding.status in ("holds", "agrees"):
            self.confirmed.append({law.kind() for law in instance.laws} - {""})

    def support(self) -> Judgement | None:
        enough = len(self.held) >= ENOUGH_POINTS or (
            self.held
            and (self.exhausted or self.held == [""])
            and not self.claim.speaks_of_unknown_objects(self.claim.statement)
        )
        if self.suspect or not enough:
            return None
        how = f" ({self.estimated} by estimates without error bounds)" if self.estimated else ""
        examples = self.held[: 3 if len(self.held[0]) < SHORT_POINT else 1]
        if self.held == [""]:
            return Judgement(
                "supported", f"the sides agree numerically{' (an estimate)' if how else ''}"
            )
        return Judgement(
            "supported",
            sentence(
                "held at {} points{}, such as {}", len(self.held), how, listed(examples, "; ")
            ),
        )

    def _record(self, instance: Instance, point: Point, finding: Finding) -> Judgement | None:
        self._confirm(instance, finding)
        place = place_of(instance, point)
        claim = instance.claim
        if finding.status == "unknown":
            statement = instances.as_condition(claim.statement)
            estimate = "unknown"
            if statement and self._estimates < MAX_ESTIMATES:
                self._estimates += 1
                estimate = estimate_at(
                    statement,
                    point,
                    deadline=min(self._end, clock.now() + POINT_SECONDS * (1 if place else 4)),
                )
            if estimate != "agrees":
                self.suspect = self.suspect or (
                    sentence("at {}", place or "its only point") if estimate == "differs" else ""
                )
                return self._prove_opposite(instance, point)
            self.estimated += 1
        elif (
            finding.status == "agrees"
            and self.tried <= PRECISE_POINTS
            and (refutation := self._prove_opposite(instance, point))
        ):
            return refutation  # the sides may differ beyond the digits that were compared
        if not _is_trivial(self.claim, instance, point, finding):
            self.held.append(place)
        return None

    def _prove_opposite(self, instance: Instance, point: Point) -> Judgement | None:
        if self._opposites >= MAX_OPPOSITES:
            return None
        self._opposites += 1
        deadline = min(self._end, clock.now() + POINT_SECONDS)
        return verdicts.refuted_by_proof(instance, point, deadline, RECHECK_SECONDS)

    def _next(self) -> tuple[Instance, Point] | None:
        found = next(self._points, None)
        self.exhausted |= found is None and clock.now() < self._end
        return found

    def _all_points(self) -> Iterator[tuple[Instance, Point]]:
        """The points of the special cases in turn, a few of each."""
        running = []
        for instance in self.cases:
            claim = instance.claim
            equations = sum(each.head == "=" for each in claim.assumptions)
            solved = solved_points(claim, 2, self._end) if instance.entries and equations else []
            solved = [x for x in solved if verdicts.meets_assumptions(claim, x, self._end, None)]
            # Many special cases meet no assumption, and looking for a point in them takes long.
            special = bool(instance.choices and claim.assumptions and not solved)
            soon = clock.now() + POINT_SECONDS / 2 + (self._end - clock.now()) / 5
            if special and next(points_of(claim, min(self._end, soon)), None) is None:
                continue
            # The entries of a table cost little to try, and Z3 proposes some after a few samples.
            first = len(solved) + 4 if instance.entries and claim.statement.head != "=" else 2
            points = chain(solved, points_of(claim, self._end))
            yield from ((instance, point) for point in islice(points, first))
            running.append((instance, points))
        while running:
            instance, points = running.pop(0)
            if (point := next(points, None)) is not None:
                running.append((instance, points))
                yield instance, point


def _is_trivial(claim: Claim, instance: Instance, point: Point, finding: Finding) -> bool:
    """Whether a function of the statement is zero, or both sides are. Too much holds there.

    So it does where the functions fit the premises only if two parameters are equal.
    """
    fixed = [
        instance.choices.get(name(key)) for key in free_names(claim.statement) - claim.integers
    ]
    if any(value and fixed.count(value) > 1 for value in fixed):
        return True
    witness = witness_of(instance, point)
    for function in applied_names(claim.statement):
        values = [value for subject, value in witness.items() if subject.applies(function)]
        if values and all(value == number(0) for value in values):
            return True
    is_general = claim.speaks_of_unknown_objects(claim.statement)
    return (
        is_general
        and finding.left == finding.right == "0"
        and number(0) not in claim.statement.args
    )
