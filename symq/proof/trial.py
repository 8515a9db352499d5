"""Try a claim at many points of many special cases, and keep count of where it held."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from symq import clock
from symq.proof import verdicts
from symq.proof.claims import Claim
from symq.proof.estimates import estimate_at
from symq.proof.judgement import Judgement, Point, describe
from symq.proof.pointwise import Finding, decide_at
from symq.proof.search.examples import solved_example, stock_examples
from symq.proof.search.points import candidate_points
from symq.proof.special_cases import instances
from symq.proof.special_cases.distributions import with_laws
from symq.proof.special_cases.examples import with_example
from symq.proof.special_cases.instances import Instance
from symq.proof.tasks import Task
from symq.syntax.sentences import Sentence, listed, sentence
from symq.syntax.tree import Node, bound_name, call, free_names, name, number

POINT_SECONDS = 1.0
RECHECK_SECONDS = 0.5
MAX_TABLES = 5
MAX_ESTIMATES = 8
MAX_OPPOSITES = 4
ENOUGH_POINTS = 3
PRECISE_POINTS = 2
SHORT_POINT = 40  # characters


def points_of(claim: Claim, deadline: float) -> Iterator[Point]:
    conditions = [instances.as_condition(each) for each in (claim.statement, *claim.assumptions)]
    statement, *assumptions = (each or name("True") for each in conditions)
    return candidate_points(statement, assumptions, claim.integers, deadline=deadline)


def point_of(claim: Claim, deadline: float) -> Point | None:
    """A point that is shown to meet the assumptions."""
    point = next(points_of(claim, deadline), None)
    recheck = max(deadline, clock.now() + RECHECK_SECONDS)
    return (
        point
        if point is not None and verdicts.meets_assumptions(claim, point, recheck, None)
        else None
    )


class Trial:
    """A search that can be run for a while, and later for longer."""

    def __init__(self, task: Task, end: float) -> None:
        claim, self._named = instances.without_idle_definitions(
            task.claim, [*task.premises.values()]
        )
        self.claim, self._task = claim.opened(), task
        self.tried = 0
        self.held: list[Sentence] = []  # the points at which the claim held or agreed
        self.estimated = 0
        self.suspect: str = ""  # a point at which it seems to fail
        self.exhausted = False
        self._estimates = self._opposites = 0
        self._restricts = False  # a value that a premise names was seen not to exist somewhere
        self._end = end
        self._points = self._all_points()

    def glance(self, count: int) -> Judgement | None:
        """A few points at low precision."""
        for found in islice(self._points, count):
            if clock.now() > self._end:
                break
            self.tried += 1
            outcome = verdicts.try_point(*found, self._end, None, 12, RECHECK_SECONDS)
            if isinstance(outcome, Judgement) and self._is_allowed(found[1]):
                return outcome
        return None

    def has_point(self) -> bool:
        return self._next() is not None

    def search(self, count: int) -> Judgement | None:
        """Go on until `count` points have been tried in all."""
        deadline = self._end
        while self.tried < count and clock.now() < deadline and (found := self._next()):
            self.tried += 1
            now, precise = clock.now(), self.tried <= PRECISE_POINTS
            seconds = POINT_SECONDS if precise else POINT_SECONDS / 4
            stop = min(deadline, now + seconds) if found[1] else (now + deadline) / 2
            outcome = verdicts.try_point(
                *found, stop, verdicts.closed_form, 150 if precise else 12, RECHECK_SECONDS
            )
            refutation = (
                outcome if isinstance(outcome, Judgement) else self._record(*found, outcome)
            )
            if refutation and self._is_allowed(found[1]):
                return refutation
        return None

    def _is_allowed(self, point: Point) -> bool:
        """Whether the values that premises name exist at the point, or are taken on trust."""
        for value in self._named:
            if free_names(value) <= point.keys():
                stop = clock.now() + RECHECK_SECONDS
                found = decide_at(Node("=", (value, number(0))), point, deadline=stop, digits=1)
                self._restricts |= found.status == "undefined"
                is_nested = sum(bound_name(part) is not None for part in value.walk()) > 1
                is_trusted = is_nested and not self._restricts
                if found.status == "undefined" or (found.status == "unknown" and not is_trusted):
                    return False
        return True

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
        place = describe(instance.witness(point))
        claim = instance.claim
        if finding.status == "unknown":
            statement = instances.as_condition(claim.statement)
            estimate = "unknown"
            if statement and self._estimates < MAX_ESTIMATES:
                self._estimates += 1
                estimate = estimate_at(
                    statement,
                    point,
                    deadline=min(self._end, clock.now() + POINT_SECONDS * (1 if point else 4)),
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
        # Too much holds for f = 0.
        if not any(key.args and value == number(0) for key, value in instance.choices.items()):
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
        for instance in self._instances():
            if clock.now() > self._end:
                return
            # Many special cases meet no assumption, and looking for a point in them takes long.
            special = bool(instance.choices and instance.claim.assumptions)
            soon = clock.now() + POINT_SECONDS + (self._end - clock.now()) / 5
            if special and next(points_of(instance.claim, min(self._end, soon)), None) is None:
                continue
            points = points_of(instance.claim, self._end)
            yield from ((instance, point) for point in islice(points, 2))
            running.append((instance, points))
        while running:
            instance, points = running.pop(0)
            if (point := next(points, None)) is not None:
                running.append((instance, points))
                yield instance, point

    def _instances(self) -> Iterator[Instance]:
        for special in self._without_functions():
            for instance in map(
                instances.without_definitions, with_laws(special) if special else ()
            ):
                if (
                    ready := instances.without_identities(instance.claim, self._is_proved)
                ) is not None:
                    yield replace(instance, claim=ready)

    def _without_functions(self) -> Iterator[Instance | None]:
        """Tables come before guessed examples, which take a proof that they fit the premises."""
        claim = self.claim
        yield from (
            with_example(claim, example, self._is_proved) for example in self._task.examples
        )
        if instances.used_functions(claim):
            yield from (instances.tabulated(claim, values) for values in self._table_sizes())
        solved = solved_example(claim, [*self._task.known.values()])
        for example in (*[solved] * bool(solved.definitions), *stock_examples(claim)):
            yield with_example(claim, example, self._is_proved)

    def _table_sizes(self) -> list[Point]:
        variables = instances.table_variables(self.claim)
        plain = instances.plain_part(self.claim).stating(
            Node("=", (call("Max", number(0), number(0), *map(name, variables)), number(0)))
        )
        found = {
            str(v := {key: point[key] for key in variables}): v
            for point in islice(points_of(plain, self._end), 25)
        }
        small: list[Point] = [
            v
            for v in found.values()
            if all(value.value <= 3 for key, value in v.items() if key in plain.integers)
        ]
        return small[:MAX_TABLES]

    def _is_proved(self, claim: Claim) -> bool:
        now = clock.now()
        return verdicts.is_proved(claim, now + (self._end - now) / 3)
