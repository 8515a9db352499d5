"""Try a claim at many points of many special cases, and keep count of where it held."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from symq.errors import InputError
from symq.proof import instances, verdicts
from symq.proof.claims import Claim
from symq.proof.core.terms import OutOfTime, Unproved, to_tree
from symq.proof.distributions import with_laws
from symq.proof.examples import Example, stock_examples, with_example
from symq.proof.instances import Instance
from symq.proof.pointwise import Finding
from symq.proof.search.estimates import estimate_at
from symq.proof.search.points import candidate_points
from symq.proof.search.tactics import find_proof, setting_of
from symq.proof.verdicts import Judgement, Point
from symq.syntax.tree import RELATIONS, Node, call, free_names, name, number
from symq.syntax.vocabulary import checked_expression

ORACLE_SECONDS = 1.0
POINT_SECONDS = 1.0
RECHECK_SECONDS = 0.5
MAX_TABLES = 5
MAX_ESTIMATES = 8
MAX_OPPOSITES = 4
ENOUGH_POINTS = 3
PRECISE_POINTS = 2
SHORT_POINT = 40  # characters


def closed_form(node: Node) -> Node | None:
    """The value of a sum, integral or limit without variables, by the trusted rules."""
    with suppress(Unproved, OutOfTime, InputError):
        setting = setting_of(Claim(), time.monotonic() + ORACLE_SECONDS)
        tree = to_tree(setting.reader.extended(node, {}, setting.context))
        if not free_names(tree) and not any(
            part.is_call("Sum", "Integral") for part in tree.walk()
        ):
            return checked_expression(tree)
    return None


def points_of(claim: Claim, deadline: float) -> Iterator[Point]:
    conditions = [instances.as_condition(each) for each in (claim.statement, *claim.assumptions)]
    statement, *assumptions = (each or name("True") for each in conditions)
    return candidate_points(statement, assumptions, claim.integers, deadline=deadline)


def is_met_somewhere(claim: Claim, deadline: float) -> bool:
    return next(points_of(claim, deadline), None) is not None


class Trial:
    """A search that can be run for a while, and later for longer."""

    def __init__(self, claim: Claim, examples: Sequence[Example], end: float) -> None:
        self.claim = claim.opened()
        self.examples = examples
        self.tried = 0
        self.held: list[str] = []  # the points at which the claim held or agreed
        self.estimated = 0
        self.suspect = ""  # a point at which it seems to fail
        self.exhausted = False
        self._estimates = self._opposites = 0
        self._end = end
        self._points = self._all_points()

    def glance(self, count: int) -> Judgement | None:
        """A few points at low precision."""
        for found in islice(self._points, count):
            if time.monotonic() > self._end:
                break
            self.tried += 1
            outcome = verdicts.try_point(*found, self._end, None, 12, RECHECK_SECONDS)
            if isinstance(outcome, Judgement):
                return outcome
        return None

    def has_point(self) -> bool:
        return self._next() is not None

    def search(self, count: int) -> Judgement | None:
        """Go on until `count` points have been tried in all."""
        deadline = self._end
        while self.tried < count and time.monotonic() < deadline and (found := self._next()):
            self.tried += 1
            now, precise = time.monotonic(), self.tried <= PRECISE_POINTS
            seconds = POINT_SECONDS if precise else POINT_SECONDS / 4
            stop = min(deadline, now + seconds) if found[1] else (now + deadline) / 2
            outcome = verdicts.try_point(
                *found, stop, closed_form, 150 if precise else 12, RECHECK_SECONDS
            )
            if (
                refutation := outcome
                if isinstance(outcome, Judgement)
                else self._record(*found, outcome)
            ):
                return refutation
        return None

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
            "supported", f"held at {len(self.held)} points{how}, such as {'; '.join(examples)}"
        )

    def _record(self, instance: Instance, point: Point, finding: Finding) -> Judgement | None:
        place = verdicts.describe({**instance.choices, **point})
        claim = instance.claim
        if finding.status == "unknown":
            statement = instances.as_condition(claim.statement)
            estimate = "unknown"
            if statement and self._estimates < MAX_ESTIMATES:
                self._estimates += 1
                estimate = estimate_at(
                    statement,
                    point,
                    deadline=min(self._end, time.monotonic() + POINT_SECONDS * (1 if point else 4)),
                )
            if estimate != "agrees":
                self.suspect = self.suspect or (
                    f"at {place or 'its only point'}" if estimate == "differs" else ""
                )
                return self._prove_opposite(instance, point)
            self.estimated += 1
        if (
            "0" not in instance.choices.values() or not self.claim.functions
        ):  # too much holds for f = 0
            self.held.append(place)
        return None

    def _prove_opposite(self, instance: Instance, point: Point) -> Judgement | None:
        if instance.claim.statement.head not in RELATIONS or self._opposites >= MAX_OPPOSITES:
            return None
        self._opposites += 1
        with suppress(Unproved, OutOfTime):
            deadline = min(self._end, time.monotonic() + POINT_SECONDS)
            theorem = find_proof(verdicts.opposite_at(instance.claim, point), deadline)
            return verdicts.refuted_by_proof(instance, point, theorem, deadline + RECHECK_SECONDS)
        return None

    def _next(self) -> tuple[Instance, Point] | None:
        found = next(self._points, None)
        self.exhausted |= found is None and time.monotonic() < self._end
        return found

    def _all_points(self) -> Iterator[tuple[Instance, Point]]:
        """The points of the special cases in turn, a few of each."""
        running = []
        for instance in self._instances():
            if time.monotonic() > self._end:
                return
            # Many special cases meet no assumption, and looking for a point in them takes long.
            special = bool(instance.choices and instance.claim.assumptions)
            soon = time.monotonic() + POINT_SECONDS + (self._end - time.monotonic()) / 5
            if special and not is_met_somewhere(instance.claim, min(self._end, soon)):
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
        own = [example for example in self.examples if example.origin == "author"]
        guessed = [example for example in self.examples if example not in own]
        yield from (with_example(claim, example, self._is_proved) for example in own)
        if instances.used_functions(claim):
            yield from (instances.tabulated(claim, values) for values in self._table_sizes())
        for example in (*guessed, *stock_examples(claim)):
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
        with suppress(Unproved, OutOfTime):
            now = time.monotonic()
            return find_proof(claim, now + (self._end - now) / 3, induct=False).claim == claim
        return False
