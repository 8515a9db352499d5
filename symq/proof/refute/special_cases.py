"""The instances of a claim in the order in which they are tried.

Matrices are put in first, then functions, then laws; points come last. The generators only guess.
Each guess becomes an instance through `trusted/instances/`, which checks that it is one.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from symq import clock
from symq.errors import InputError
from symq.proof import schedule
from symq.proof.claims.claim import Claim, tied_to
from symq.proof.claims.judgement import Point
from symq.proof.claims.tasks import Example, Task
from symq.proof.prove.tactics import find_proof, setting_of
from symq.proof.refute.ansatz import fitted_examples, solved_points
from symq.proof.refute.functions import compositions, sharpened, stock_examples
from symq.proof.refute.joint_laws import is_hopeless, joint_laws
from symq.proof.refute.matrices import Guesser
from symq.proof.refute.points import candidate_points
from symq.proof.refute.recurrences import outputs, recurrences
from symq.proof.trusted.instances import instances
from symq.proof.trusted.instances.compositions import localised
from symq.proof.trusted.instances.distributions import under_laws
from symq.proof.trusted.instances.entries import with_matrices
from symq.proof.trusted.instances.examples import with_example
from symq.proof.trusted.instances.instances import Instance, Rejected, plain_part
from symq.proof.trusted.instances.laws import FAMILIES, Law, UnboundedLaw
from symq.proof.trusted.instances.matrices import Unsuitable
from symq.proof.trusted.instances.premises import without_identities
from symq.proof.trusted.instances.recurrences import unrolled
from symq.proof.trusted.instances.tables import table_variables, tabulated
from symq.proof.trusted.pointwise import decide_at
from symq.proof.trusted.verdicts.searches import Searches, meets_assumptions
from symq.syntax.sentences import Sentence, sentence
from symq.syntax.shapes import sizes_in
from symq.syntax.statements import write_statement
from symq.syntax.tree import LIMITS, Node, applied_names, call, free_names, name, number

LawChooser = Callable[[Claim], Iterator[Sequence[Law]]]
Guess = Callable[[], Instance]  # it raises Rejected if the guess is no instance

MAX_TABLES, MAX_FITTED = 6, 6
TABLE_LENGTHS = (3, 5)
MAX_MATRIX_GUESSES, MAX_MATRIX_POINTS, MAX_MATRICES = 400, 24, 40
FIRST_MATRIX_GUESSES = 8
# The steps of a derivation share their instances. With each claim is the time that was not enough
# to prove it, or None once it is proved.
_ATTEMPTS: dict[Claim, float | None] = {}


def points_of(claim: Claim, deadline: float) -> Iterator[Point]:
    conditions = [instances.as_condition(each) for each in (claim.statement, *claim.assumptions)]
    statement, *assumptions = (each or name("True") for each in conditions)
    return candidate_points(statement, assumptions, claim.integers, deadline=deadline)


class SpecialCases:
    def __init__(self, task: Task, end: float, choose_laws: LawChooser = joint_laws) -> None:
        claim = instances.claim_to_refute(task)
        self._has_matrices = claim.speaks_of_matrices(claim.statement, *claim.assumptions)
        self._general, self.claim = claim, claim.opened()
        self._task, self._end, self._choose_laws = task, end, choose_laws

    def __iter__(self) -> Iterator[Instance]:
        if self._has_matrices:
            yield from islice(self._with_matrices(), MAX_MATRICES)
            return
        for guess in self._with_functions():
            if clock.now() > self._end:
                return
            with suppress(Rejected, InputError):  # an instance may be too large to write out
                yield from self._completed(guess())

    def points(self, at_first: int = 2) -> Iterator[tuple[Instance, Point]]:
        """A few points of each instance, and then one more of each in turn."""
        running, end = [], self._end
        for instance in self:
            claim, solved = instance.claim, []
            if instance.entries and any(each.head == "=" for each in claim.assumptions):
                solved = [
                    x for x in solved_points(claim, 2, end) if meets_assumptions(claim, x, end)
                ]
            # Many instances have no point that meets the assumptions, and it takes long to see.
            if instance.choices and claim.assumptions and not solved:
                soon = clock.now() + schedule.POINT / 2 + (end - clock.now()) / 5
                if next(points_of(claim, min(end, soon)), None) is None:
                    continue
            # The entries of a table cost little to try, and Z3 proposes some after a few samples.
            is_inequality = instance.entries and claim.statement.head != "="
            first = len(solved) + 4 if is_inequality else at_first
            points = chain(solved, points_of(claim, end))
            yield from ((instance, point) for point in islice(points, first))
            running.append((instance, points))
        while running:
            instance, points = running.pop(0)
            if (point := next(points, None)) is not None:
                running.append((instance, points))
                yield instance, point

    def rejections(self) -> Iterator[Sentence]:
        """Why each of the user's examples that is of no use was rejected."""
        for position, example in enumerate(self._task.examples, 1):
            which = f"example {position}" if self._task.examples[1:] else "the example"
            try:
                self._check(example)
            except Rejected as reason:
                yield sentence("{} was rejected: {}", which, reason.sentence())

    def _check(self, example: Example) -> None:
        """Try the example against one premise at a time, to name the first that it fails."""
        with_example(self.claim, example, self._is_proved)
        cited = self._task.premises.items()
        labels = {part: label for label, x in cited for part in Claim().assuming(x).assumptions}
        plain = plain_part(self.claim).assumptions
        for premise in (x for x in self.claim.assumptions if applied_names(x) or x in plain):
            kept = plain[: plain.index(premise)] if premise in plain else plain
            alone = replace(self.claim, statement=name("True"), assumptions=(*kept, premise))
            special = with_example(alone, example, self._is_proved)
            subject = labels.get(premise) or write_statement(premise)
            try:
                ready = without_identities(next(self._with_laws(special)).claim, self._is_proved)
            except Rejected as reason:
                raise Rejected("{} {}", reason.sentence(), subject) from None
            if next(points_of(ready.claim, clock.now() + schedule.RECHECK), None) is None:
                raise Rejected("no values were found at which it meets {}", subject)

    def _with_matrices(self) -> Iterator[Instance]:
        tiers = _small_sizes(self.claim, self._end)
        points = next(tiers, [])
        hints = [*self._task.known.values(), self._task.claim.statement]
        guesser, found = Guesser(self.claim, hints, self._end, SEARCHES.closed_form), 0
        for turn in range(MAX_MATRIX_GUESSES):
            if not points or clock.now() > self._end:
                return
            if turn >= FIRST_MATRIX_GUESSES and turn % 2 == 0:
                points = next(tiers, points)
            with suppress(Unsuitable):
                point = guesser.random.choice(points)
                choice = guesser.choice(point, degenerate=found > 5 and turn % 2 == 0)
                base = with_matrices(self.claim, choice)
                on_numbers = SpecialCases(Task(base.claim, self._task.seconds), self._end)
                for instance in islice(on_numbers, 2):
                    found += 1
                    yield base.then(instance)

    def _with_laws(self, instance: Instance) -> Iterator[Instance]:
        """Under some joint laws of its random variables, or as it is if it has none."""
        if not (claim := instance.claim).used_randoms():
            yield instance
            return
        for laws in self._choose_laws(instance.claim):
            if (step := under_laws(instance.claim, laws)) and not is_hopeless(laws, step.claim):
                yield instance.then(step)
            if clock.now() > self._end:
                return
        # A sum of many terms of a sequence may have no formula, and one of two can be written out.
        totals = (x for x in claim.parts() if x.is_call("Sum", "Product") and x.has_call("Draw"))
        if (
            counts := claim.integers.intersection(y for x in totals for y in free_names(x.args[1]))
            & claim.variables()
        ):
            few = instances.at_values(claim, dict.fromkeys(counts, number(2)))
            yield from self._with_laws(instance.then(few))

    def _completed(self, special: Instance) -> Iterator[Instance]:
        for lawful in self._with_laws(special):
            instance = instances.without_definitions(lawful)
            with suppress(Rejected):
                yield instance.then(without_identities(instance.claim, self._is_proved))

    def _example(self, base: Instance, example: Example) -> Guess:
        return lambda: base.then(with_example(base.claim, example, self._is_proved))

    def _with_functions(self) -> Iterator[Guess]:
        """Tables come before formulas, which take a proof that they fit the premises."""
        claim, whole = self.claim, Instance.of(self.claim)
        example = partial(self._example, whole)
        yield from map(example, self._task.examples)
        if not instances.used_functions(claim):
            yield example(Example())
            return
        yield from self._tables(whole)
        yield from self._recurrences_with_inputs()
        for composition in compositions(claim):
            with suppress(Rejected):
                yield from self._fitted(localised(claim, *composition), MAX_FITTED)
        premises = [part for x in claim.assumptions if applied_names(x) for part in x.walk()]
        if any(part.is_call("Expectation") for part in premises):
            # Where functions depend on expectations, exponential laws come before the shapes.
            randoms = enumerate(claim.used_randoms(), 3)
            laws = [UnboundedLaw((x,), FAMILIES["exponential"], number(n)) for n, x in randoms]
            if lawful := under_laws(claim, laws):
                yield from self._fitted(lawful, 2)
        lines = self._task.proposals or (self._general.statement,)
        fitted = fitted_examples(self._general, lines, self._end)
        # The stock cannot meet an equation, nor a bound that has a constant of the claim in it.
        bounds = (x for x in claim.assumptions if x.is_call("ForAll") and applied_names(x))
        has_constants = any(free_names(x) - claim.integers for x in bounds)
        if has_constants or any(part.head == "=" or part.is_call(*LIMITS) for part in premises):
            yield from map(example, islice(fitted, 1))
            if (sharp := sharpened(self._general)) != self._general:
                soon = clock.share(1 / 3, self._end)
                yield from map(example, islice(fitted_examples(sharp, (), soon), 2))
            yield from map(example, islice(fitted, MAX_FITTED - 1))
        yield from map(example, stock_examples(claim))
        yield from map(example, islice(fitted, 5 * MAX_FITTED))

    def _fitted(self, base: Instance, count: int) -> Iterator[Guess]:
        halfway = (clock.now() + self._end) / 2
        for example in islice(fitted_examples(base.claim, (), halfway), count):
            yield self._example(base, example)

    def _recurrences_with_inputs(self) -> Iterator[Guess]:
        """Formulas for the given sequences, and tables for those that are computed from them."""
        computed = outputs(self._general)
        given = tuple(x for x in self._general.assumptions if computed.isdisjoint(applied_names(x)))
        inputs = replace(self._general, assumptions=given)
        if computed and any(map(applied_names, given)) and _may_be_table(self.claim, computed):
            for example in islice(fitted_examples(inputs, (), self._end), 2):
                with suppress(Rejected):
                    base = with_example(self.claim, example, self._is_proved, computed)
                    yield from islice(self._tables(base), MAX_TABLES // 2)

    def _tables(self, base: Instance) -> Iterator[Guess]:
        if _may_be_table(base.claim, base.claim.function_names()):
            for values in _table_sizes(base.claim, self._end):
                yield partial(self._table, base, values)

    def _table(self, base: Instance, values: Point) -> Instance:
        base = base.then(instances.at_values(base.claim, values))
        with suppress(Rejected):
            return base.then(tabulated(base.claim))
        for stronger, recurrence in recurrences(base.claim):
            narrower = base.assuming(*stronger.assumptions)
            for last in TABLE_LENGTHS:
                with suppress(Rejected):
                    return narrower.then(unrolled(stronger, recurrence, last, self._is_proved))
        raise Rejected("it needs more than a table")

    def _is_proved(self, claim: Claim) -> bool:
        started, until = clock.now(), schedule.PREMISE.until(self._end)
        seconds = until - started
        if (spent := _ATTEMPTS.get(claim, 0)) is not None and seconds > 1.5 * spent:
            is_proved = False
            with suppress(Exception):  # SymPy fails in many ways, and another instance may do
                is_proved = not _fails_at_once(claim) and SEARCHES.is_proved(claim, until)
            was_hurried = clock.now() - started > seconds / 4
            enough = seconds if was_hurried else schedule.PREMISE.most
            _ATTEMPTS[claim] = None if is_proved else enough
        return _ATTEMPTS.get(claim, 0) is None


SEARCHES = Searches(
    proof=find_proof,
    proof_without_induction=partial(find_proof, induct=False),
    setting=setting_of,
    points=points_of,
    instances=lambda claim, end: SpecialCases(Task(claim, end - clock.now()), end).points(),
)


def _fails_at_once(claim: Claim) -> bool:
    """Whether it fails at the first point tried, which saves a search for a proof."""
    claim, soon = claim.opened(), clock.now() + schedule.QUICK_LOOK
    if claim.functions or not claim.variables():
        return False
    points = islice(points_of(claim, soon), 1)
    found = (decide_at(claim.statement, x, deadline=soon, digits=8) for x in points)
    return any(finding.status == "fails" for finding in found)


def _about(claim: Claim, variables: Sequence[str]) -> Claim:
    """The plain assumptions, with a statement that makes a point give values to the variables."""
    subject = call("Max", number(0), number(1), *map(name, variables))
    return plain_part(claim).stating(Node("=", (subject, number(0))))


def _table_sizes(claim: Claim, deadline: float) -> Iterator[Point]:
    variables = table_variables(claim)
    plain = _about(claim, variables)
    plain = replace(plain, assumptions=tuple(tied_to(plain.statement, plain.assumptions)))
    found: list[Point] = []
    for point in islice(points_of(plain, deadline), 25 if variables else 1):
        values = {key: point[key] for key in variables}
        is_small = all(x.value <= 3 for key, x in values.items() if key in plain.integers)
        if is_small and values not in found and len(found) < MAX_TABLES:
            found.append(values)
            yield values


def _small_sizes(claim: Claim, deadline: float) -> Iterator[list[Point]]:
    """Groups of values for the variables, to draw from in turn.

    Simple values and sizes of 2 come first. Then come size 1, size 3, and all of them together.
    """
    nodes = (claim.statement, *claim.assumptions)
    shapes = (size for node in nodes for size in sizes_in(node, claim.matrices))
    sizes = sorted(set().union(*map(free_names, shapes)))
    plain, found = _about(claim, sorted(claim.variables().union(sizes))), []
    for low, high in ((2, 2), (1, 1), (2, 3), (1, 6)):
        limits = [Node(">=", (name(each), number(low))) for each in sizes]
        limits += [Node("<=", (name(each), number(high))) for each in sizes]
        end = min(deadline, clock.now() + schedule.POINT)
        points = list(islice(points_of(plain.assuming(*limits), end), MAX_MATRIX_POINTS))
        points.sort(key=lambda point: sum(len(str(x)) for x in point.values()))
        found += points
        if points:
            yield points[: MAX_MATRIX_POINTS // 2]
    if found:
        yield found


def _may_be_table(claim: Claim, functions: set[str]) -> bool:
    """Whether no sum, integral, limit or derivative needs endlessly many values of these."""
    for node in (claim.statement, *claim.assumptions):
        for part in node.walk():
            moves = part.is_call("Derivative", "Integral", *LIMITS)
            is_endless = part.is_call("Sum", "Product") and name("oo") in part.args[1].walk()
            if (moves or is_endless) and part.args[0].size > 1:
                variable = part.args[1].args[0] if part.args[1].args else part.args[1]
                if any(x.applies(*functions) and variable in x.walk() for x in part.args[0].walk()):
                    return False
    return True
