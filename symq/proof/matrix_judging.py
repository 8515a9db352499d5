"""Judge a claim with matrices: small ones refute it, or show that its assumptions can hold."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count, islice

from symq import clock
from symq.proof import consistency, verdicts
from symq.proof.claims import Claim, conjuncts, connected
from symq.proof.instancing import points_of
from symq.proof.judgement import Judgement, Point, Witness, describe
from symq.proof.lemmas import Prover
from symq.proof.opposites import refuted_by_lines
from symq.proof.pointwise import decide_at
from symq.proof.search.matrix_examples import Choice, Guesser
from symq.proof.special_cases.instances import (
    as_condition,
    mapped,
    plain_part,
)
from symq.proof.special_cases.matrices import Expansion, Unsuitable
from symq.proof.tasks import Task
from symq.proof.trial import Trial
from symq.syntax.sentences import Sentence, sentence
from symq.syntax.shapes import shape_of, sizes_in
from symq.syntax.tree import Node, call, free_names, name, number

GLANCE_SECONDS, INSTANCE_SECONDS, SEARCH_SECONDS = 0.6, 1.0, 5.0
GLANCE_INSTANCES, ENOUGH_INSTANCES, MAX_INSTANCES = 2, 3, 24
MAX_GUESSES, MAX_POINTS = 400, 24


def without_matrices(task: Task) -> Task | None:
    """The task as one on numbers, or None if its statement shares a name with any matrix line."""
    claim = task.claim
    groups = (task.lemmas, task.premises, task.grounds, task.known)
    nodes = (*claim.assumptions, *(line for group in groups for line in group.values()))
    if claim.speaks_of_matrices(claim.statement, *nodes):
        texts = {str(node): node for node in nodes}
        linked = (texts[text] for text in connected(claim.statement, texts))
        if claim.speaks_of_matrices(claim.statement, *linked):
            return None

    def plain(nodes: Iterable[Node]) -> tuple[Node, ...]:
        return tuple(node for node in nodes if not claim.speaks_of_matrices(node))

    def lines(group: Mapping[str, Node]) -> dict[str, Node]:
        return {label: line for label, line in group.items() if plain([line])}

    return replace(
        task,
        claim=replace(claim, assumptions=plain(claim.assumptions), matrices=()),
        lemmas=lines(task.lemmas),
        premises=lines(task.premises),
        grounds=lines(task.grounds),
        known=lines(task.known),
        later=lines(task.later),
        proposals=plain(task.proposals),
        examples=tuple(x for x in task.examples if plain(x.conditions) == x.conditions),
    )


def judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    deadline, prover = clock.now() + task.seconds, Prover(task)
    if task.aim == "proof":
        return prover.run(deadline) or Judgement("unknown", prover.failure)

    def share(fraction: float, most: float) -> float:
        return clock.now() + min(fraction * (deadline - clock.now()), most)

    whole = task.claim.assuming(*task.premises.values()).opened()
    consistency.refuse_contradiction(plain_part(whole), task, share(0.1, INSTANCE_SECONDS))
    trial = _MatrixTrial(task, whole, deadline)
    if refutation := trial.search(GLANCE_INSTANCES, share(0.2, GLANCE_SECONDS)):
        return refutation
    if proof := prover.run(share(0.6, task.seconds)):
        if not trial.is_consistent and (
            refutation := trial.search(1, share(0.5, INSTANCE_SECONDS))
        ):
            return refutation
        if not trial.points:
            doubt = "But no values were found that meet the assumptions, so this may prove nothing"
            return Judgement("unknown", sentence("{}. {}", proof.evidence, doubt))
        if trial.is_consistent or task.premises:
            return proof
        doubt = "The assumptions on matrices were not shown to be consistent"
        return replace(proof, evidence=sentence("{}. {}", proof.evidence, doubt))
    report(Judgement("unknown", sentence("not proved: {}", prover.failure)))
    if refutation := trial.search(MAX_INSTANCES, share(0.9, SEARCH_SECONDS)):
        return refutation
    is_on_numbers = not task.claim.speaks_of_matrices(task.claim.statement)
    if is_on_numbers and (refutation := refuted_by_lines(task, share(0.9, SEARCH_SECONDS))):
        return refutation
    if len(trial.held) >= ENOUGH_INSTANCES:
        words = "held for {} choices of small matrices, such as {}. Not proved: {}"
        return Judgement(
            "supported", sentence(words, len(trial.held), trial.held[0], prover.failure)
        )
    outcome = "no counterexample was found" if trial.tried else "no instance was found to try"
    return Judgement("unknown", sentence("{}. Not proved: {}", outcome, prover.failure))


class _MatrixTrial:
    """The search guesses the matrices. Every assumption is then checked, as a claim on numbers."""

    def __init__(self, task: Task, claim: Claim, deadline: float) -> None:
        self.claim = claim
        self.points = _points(claim, min(deadline, clock.now() + INSTANCE_SECONDS))
        hints = [*task.known.values(), task.claim.statement]
        self.guesser = Guesser(claim, hints, deadline, verdicts.closed_form)
        self.held: list[Sentence] = []
        self.tried, self.is_consistent = 0, False
        self._guesses = count()

    def search(self, instances: int, end: float) -> Judgement | None:
        self.guesser.deadline = end
        while self.points and self.tried < instances and clock.now() < end:
            if (guess := next(self._guesses)) > MAX_GUESSES:
                break
            point = self.guesser.random.choice(self.points)
            try:
                choice = self.guesser.choice(point, degenerate=self.tried > 5 and guess % 2 == 0)
                if refutation := self._try(choice, min(end, clock.now() + INSTANCE_SECONDS)):
                    return refutation
            except Unsuitable:
                continue
        return None

    def _try(self, choice: Choice, end: float) -> Judgement | None:
        claim, expansion = self.claim, Expansion(choice.matrices)
        special = _on_numbers(claim, choice)
        special = replace(special, assumptions=tuple(_undecided(special, end)))
        self.is_consistent |= not special.assumptions
        self.tried += 1
        witness = _witness(claim, choice)
        entries = list(conjuncts(expansion.statement(choice.put_in(claim.statement))))
        held, lines = True, {str(each): each for each in special.assumptions}
        for position, entry in enumerate(entries):
            trial = Trial(Task(special.stating(entry), INSTANCE_SECONDS, known=lines), end)
            if refutation := trial.search(ENOUGH_INSTANCES):
                what: str = refutation.evidence
                if expansion.singular and not refutation.left:
                    what = sentence("{} is not invertible", expansion.singular[0])
                elif len(entries) > 1 and claim.statement.head != "and":
                    columns = shape_of(claim.statement, claim.matrices).columns
                    (width,) = Expansion({}).matrix(choice.put_in(columns)).entries()
                    row, column = divmod(position, int(width.value))
                    what = sentence("in row {}, column {}: {}", row + 1, column + 1, what)
                evidence = sentence("at {}: {}", describe(witness), what) if witness else what
                witness = {**witness, **(refutation.witness or {})}
                return replace(refutation, evidence=evidence, witness=witness)
            held &= bool(trial.held) and not trial.suspect
        self.is_consistent |= held
        self.held += [describe(witness)] * held
        return None


def _on_numbers(claim: Claim, choice: Choice) -> Claim:
    """The assumptions entry by entry. A value that was put for a name must be real."""
    expansion = Expansion(choice.matrices)
    special = mapped(
        claim.stating(Claim().statement), lambda node: expansion.statement(choice.put_in(node))
    )
    entries = (x for matrix in choice.matrices.values() for x in matrix.terms)
    real = (Node("<=", (x, name("oo"))) for x in (*choice.numbers.values(), *entries) if x.args)
    whole = (choice.numbers[key] for key in claim.integers & choice.numbers.keys())
    special = special.assuming(*real, *(Node("=", (call("floor", x), x)) for x in whole))
    if special.speaks_of_matrices(*special.assumptions):
        raise Unsuitable
    return replace(special, matrices=())


def _undecided(claim: Claim, end: float) -> Iterator[Node]:
    """The assumptions that arithmetic does not settle. Raises Unsuitable if one fails."""
    for each in sorted(claim.assumptions, key=lambda node: node.size):
        status = "unknown"
        is_closed = not free_names(each) and not claim.speaks_of_unknown_objects(each)
        if is_closed and (condition := as_condition(each)):
            status = decide_at(condition, {}, deadline=end, digits=12).status
        if status in ("fails", "undefined"):
            raise Unsuitable
        if status != "holds" and not (is_closed and verdicts.is_proved(Claim(each), end)):
            yield each


def _witness(claim: Claim, choice: Choice) -> Witness:
    functions = {each.head(): Sentence(each.body) for each in choice.functions}
    matrices = {name(key): choice.matrices[key].tree() for key in sorted(choice.matrices)}
    return {**functions, **matrices, **{name(k): choice.numbers[k] for k in sorted(choice.numbers)}}


def _points(claim: Claim, deadline: float) -> list[Point]:
    """Plain values of the variables, with sizes of 2 or 3 if the assumptions allow them."""
    nodes = (claim.statement, *claim.assumptions)
    sizes = sorted(
        {x for node in nodes for size in sizes_in(node, claim.matrices) for x in free_names(size)}
    )
    variables = map(name, sorted(claim.variables().union(sizes)))
    plain = plain_part(claim).stating(
        Node("=", (call("Max", number(0), number(1), *variables), number(0)))
    )
    for low, high in ((2, 2), (2, 3), (1, 6), (1, 0)):
        limits = [(">=", low), ("<=", high)] if low <= high else []
        small = plain.assuming(
            *(Node(sign, (name(x), number(n))) for x in sizes for sign, n in limits)
        )
        points = [
            point
            for point in islice(points_of(small, deadline), MAX_POINTS)
            if verdicts.meets_assumptions(small, point, deadline + INSTANCE_SECONDS, None)
        ]
        if points:
            points.sort(key=lambda point: sum(len(str(x)) for x in point.values()))
            return points[: MAX_POINTS // 2]
    return []
