"""The special cases of a claim in the order in which they are tried, each checked before use."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from symq import clock
from symq.errors import InputError
from symq.proof.claims.claim import Claim, connected
from symq.proof.claims.judgement import Point
from symq.proof.claims.tasks import Example, Task
from symq.proof.refute.ansatz import fitted_examples
from symq.proof.refute.functions import compositions, stock_examples
from symq.proof.refute.joint_laws import is_hopeless, joint_laws
from symq.proof.refute.points import candidate_points
from symq.proof.refute.recurrences import outputs, recurrences
from symq.proof.trusted.instances import instances
from symq.proof.trusted.instances.compositions import localised
from symq.proof.trusted.instances.distributions import under_laws
from symq.proof.trusted.instances.examples import with_example
from symq.proof.trusted.instances.instances import Instance, Rejected
from symq.proof.trusted.instances.laws import FAMILIES, Law, UnboundedLaw
from symq.proof.trusted.instances.premises import without_identities
from symq.proof.trusted.instances.recurrences import unrolled
from symq.proof.trusted.instances.tables import table_variables, tabulated
from symq.proof.trusted.pointwise import decide_at
from symq.proof.trusted.verdicts import verdicts
from symq.syntax.sentences import Sentence, sentence
from symq.syntax.statements import write_statement
from symq.syntax.tree import LIMITS, Node, applied_names, call, free_names, name, number

LawChooser = Callable[[Claim], Iterator[Sequence[Law]]]

MAX_TABLES, MAX_FITTED = 6, 6
TABLE_LENGTHS = (3, 5)
PROOF_SECONDS, REJECTION_SECONDS, POINT_SECONDS = 2.0, 0.3, 0.05
# The steps of a derivation share their instances. With each claim is the time that was not enough
# to prove it, or None once it is proved.
_ATTEMPTS: dict[Claim, float | None] = {}


def points_of(claim: Claim, deadline: float) -> Iterator[Point]:
    conditions = [instances.as_condition(each) for each in (claim.statement, *claim.assumptions)]
    statement, *assumptions = (each or name("True") for each in conditions)
    return candidate_points(statement, assumptions, claim.integers, deadline=deadline)


def with_laws(instance: Instance, choose: LawChooser = joint_laws) -> Iterator[Instance]:
    """The instance under some joint laws of its random variables, or as it is if it has none."""
    if not instance.claim.used_randoms():
        yield instance
        return
    for laws in choose(instance.claim):
        if (special := under_laws(instance, laws)) and not is_hopeless(laws, special.claim):
            yield special


class SpecialCases:
    def __init__(self, task: Task, end: float, choose: LawChooser = joint_laws) -> None:
        claim = instances.without_idle_definitions(task.claim, [*task.premises.values()])
        self._choose = choose
        self._general = _without_strangers(claim) if task.proposals else claim
        self.claim, self._task, self._end = self._general.opened(), task, end

    def __iter__(self) -> Iterator[Instance]:
        for make in self._without_functions():
            if clock.now() > self._end:
                return
            with suppress(Rejected, InputError):  # a special case may be too large to write out
                yield from self._completed(make())

    def rejections(self) -> Iterator[Sentence]:
        """Why each of the user's examples that is of no use was rejected."""
        for position, example in enumerate(self._task.examples, 1):
            which = f"example {position}" if self._task.examples[1:] else "the example"
            try:
                self._check(example)
            except Rejected as reason:
                yield sentence("{} was rejected: {}", which, reason.sentence())

    def _check(self, example: Example) -> None:
        with_example(self.claim, example, self._is_proved)
        labels = {
            part: label
            for label, x in self._task.premises.items()
            for part in Claim().assuming(x).assumptions
        }
        plain = instances.plain_part(self.claim).assumptions
        for premise in (x for x in self.claim.assumptions if applied_names(x) or x in plain):
            kept = plain[: plain.index(premise)] if premise in plain else plain
            alone = replace(self.claim, statement=name("True"), assumptions=(*kept, premise))
            special = with_example(alone, example, self._is_proved)
            subject = labels.get(premise) or write_statement(premise)
            try:
                ready = without_identities(next(with_laws(special)).claim, self._is_proved)
            except Rejected as reason:
                raise Rejected("{} {}", reason.sentence(), subject) from None
            if next(points_of(ready, clock.now() + REJECTION_SECONDS), None) is None:
                raise Rejected("no values were found at which it meets {}", subject)

    def _completed(self, special: Instance) -> Iterator[Instance]:
        for lawful in with_laws(special, self._choose):
            if lawful is not special and clock.now() > self._end:
                return
            instance = instances.without_definitions(lawful)
            with suppress(Rejected):
                yield replace(
                    instance,
                    claim=without_identities(instance.claim, self._is_proved),
                    partial=instance.partial or special.partial,
                    remark=special.remark,
                    original=self.claim,
                )

    def _without_functions(self) -> Iterator[Callable[[], Instance]]:
        """Tables come before formulas, which take a proof that they fit the premises."""
        claim = self.claim

        def example(each: Example) -> Callable[[], Instance]:
            return partial(with_example, claim, each, self._is_proved)

        yield from map(example, self._task.examples)
        if not instances.used_functions(claim):
            yield example(Example())
            return
        yield from self._tables(Instance(claim))
        yield from self._recurrences_with_inputs()
        for composition in compositions(claim):
            with suppress(Rejected):
                yield from self._composed(*composition)
        yield from self._after_laws()
        lines = self._task.proposals or (self._general.statement,)
        fitted = fitted_examples(self._general, lines, self._end)
        parts = (part for x in claim.assumptions if applied_names(x) for part in x.walk())
        has_equations = any(part.head == "=" or part.is_call(*LIMITS) for part in parts)
        yield from map(example, islice(fitted, MAX_FITTED * has_equations))
        yield from map(example, stock_examples(claim))
        yield from map(example, islice(fitted, 5 * MAX_FITTED))

    def _after_laws(self) -> Iterator[Callable[[], Instance]]:
        """Where functions depend on expectations, exponential laws come before the shapes."""
        premises = (part for x in self.claim.assumptions if applied_names(x) for part in x.walk())
        if not any(part.is_call("Expectation") for part in premises):
            return

        def instance(base: Instance, example: Example) -> Instance:
            made = with_example(base.claim, example, self._is_proved)
            return replace(made, choices={**base.choices, **made.choices}, laws=base.laws)

        randoms = enumerate(self.claim.used_randoms(), 3)
        laws = [UnboundedLaw((x,), FAMILIES["exponential"], number(rate)) for rate, x in randoms]
        if base := under_laws(Instance(self.claim), laws):
            halfway = (clock.now() + self._end) / 2
            for example in islice(fitted_examples(base.claim, (), halfway), 2):
                yield partial(instance, base, example)

    def _composed(
        self, premise: Node, use: Node, place: Node, sign: int
    ) -> Iterator[Callable[[], Instance]]:
        values = dict.fromkeys(
            sorted(free_names(self.claim.statement) & {premise.args[1].args[0].text}), place
        )
        local = localised(instances.fixed(self.claim, values), premise, use, place, sign)

        def instance(example: Example) -> Instance:
            made = with_example(local.claim, example, self._is_proved)
            choices = {key: x for key, x in made.choices.items() if not key.applies(local.helper)}
            choices |= {name(key): x for key, x in values.items()}
            remark = f"with the higher terms of {local.outer} as the identity makes them"
            return replace(made, choices=choices, partial=True, remark=remark)

        halfway = (clock.now() + self._end) / 2
        for example in islice(fitted_examples(local.claim, (), halfway), MAX_FITTED):
            yield partial(instance, example)

    def _recurrences_with_inputs(self) -> Iterator[Callable[[], Instance]]:
        """Formulas for the given sequences, and tables for those that are computed from them."""
        computed = outputs(self._general)
        given = tuple(x for x in self._general.assumptions if computed.isdisjoint(applied_names(x)))
        inputs = replace(self._general, assumptions=given)
        if computed and any(map(applied_names, given)) and _may_be_table(self.claim, computed):
            for example in islice(fitted_examples(inputs, (), self._end), 2):
                with suppress(Rejected):
                    base = with_example(self.claim, example, self._is_proved, computed)
                    yield from islice(self._tables(base), MAX_TABLES // 2)

    def _tables(self, base: Instance) -> Iterator[Callable[[], Instance]]:
        def table(values: Point) -> Instance:
            made = self._table(instances.fixed(base.claim, values))
            choices = {**base.choices, **{name(key): x for key, x in values.items()}}
            return replace(made, choices=choices, partial=base.partial)

        if _may_be_table(base.claim, base.claim.function_names()):
            yield from (partial(table, values) for values in self._table_sizes(base.claim))

    def _table(self, claim: Claim) -> Instance:
        with suppress(Rejected):
            return tabulated(claim)
        for stronger, recurrence in recurrences(claim):
            for last in TABLE_LENGTHS:
                with suppress(Rejected):
                    return unrolled(stronger, recurrence, last, self._is_proved)
        raise Rejected("it needs more than a table")

    def _table_sizes(self, claim: Claim) -> Iterator[Point]:
        variables = table_variables(claim)
        subject = Node("=", (call("Max", number(0), number(0), *map(name, variables)), number(0)))
        plain = _tied(instances.plain_part(claim).stating(subject))
        found: list[Point] = []
        for point in islice(points_of(plain, self._end), 25 if variables else 1):
            values = {key: point[key] for key in variables}
            is_small = all(x.value <= 3 for key, x in values.items() if key in plain.integers)
            if is_small and values not in found and len(found) < MAX_TABLES:
                found.append(values)
                yield values

    def _is_proved(self, claim: Claim) -> bool:
        now = clock.now()
        seconds = min((self._end - now) * 2 / 3, PROOF_SECONDS)
        if (spent := _ATTEMPTS.get(claim, 0)) is not None and seconds > 1.5 * spent:
            is_proved = False
            with suppress(Exception):  # SymPy fails in many ways, and another instance may do
                is_proved = not _fails_at_once(claim) and verdicts.is_proved(claim, now + seconds)
            was_hurried = clock.now() - now > seconds / 4
            _ATTEMPTS[claim] = None if is_proved else seconds if was_hurried else PROOF_SECONDS
        return _ATTEMPTS.get(claim, 0) is None


def _fails_at_once(claim: Claim) -> bool:
    """Whether it fails at the first point tried, which saves a search for a proof."""
    claim, soon = claim.opened(), clock.now() + POINT_SECONDS
    if claim.functions or not claim.variables():
        return False
    points = islice(points_of(claim, soon), 1)
    found = (decide_at(claim.statement, x, deadline=soon, digits=8) for x in points)
    return any(finding.status == "fails" for finding in found)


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


def _without_strangers(claim: Claim) -> Claim:
    """Without the assumptions on functions that share no name with the statement, at any remove.

    Whether they can be met has no bearing on the rest.
    """
    tied = _tied(claim).assumptions
    kept = (each for each in claim.assumptions if each in tied or not applied_names(each))
    return replace(claim, assumptions=tuple(kept))


def _tied(claim: Claim) -> Claim:
    numbered = {str(position): each for position, each in enumerate(claim.assumptions)}
    return replace(
        claim, assumptions=tuple(map(numbered.__getitem__, connected(claim.statement, numbered)))
    )
