"""Try a claim with small matrices in place of its unspecified ones."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count, islice

from symq import clock
from symq.proof.claims.claim import CONTINUOUS, Claim, conjuncts, connected, linked_names
from symq.proof.claims.judgement import Judgement, Point, Witness, describe
from symq.proof.claims.tasks import Task
from symq.proof.refute.matrices import Guesser
from symq.proof.refute.special_cases import points_of
from symq.proof.refute.trial import Trial, has_instance
from symq.proof.trusted.instances.instances import as_condition, mapped, plain_part
from symq.proof.trusted.instances.matrices import Choice, Expansion, Unsuitable, is_entire
from symq.proof.trusted.pointwise import decide_at
from symq.proof.trusted.verdicts import gate, verdicts
from symq.syntax.numbers import read_number
from symq.syntax.sentences import Sentence, sentence
from symq.syntax.shapes import shape_of, sizes_in
from symq.syntax.tree import Node, applied_names, call, free_names, name, number

INSTANCE_SECONDS = 1.0
ENOUGH_INSTANCES, MAX_GUESSES, MAX_POINTS = 3, 400, 24


def without_matrices(task: Task) -> Task | None:
    """The task as one on numbers, or None if its statement shares a name with any matrix line."""
    claim = task.claim
    groups = (task.lemmas, task.premises, task.grounds, task.known)
    nodes = (*claim.assumptions, *(line for group in groups for line in group.values()))
    if claim.speaks_of_matrices(claim.statement, *nodes):
        texts = {str(node): node for node in nodes}
        linked = (texts[text] for text in connected(claim.statement, texts, claim.ties()))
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


class MatrixTrial:
    """The search guesses the matrices. Every assumption is then checked, as a claim on numbers."""

    suspect = ""  # unlike `Trial`, it reports no estimate against the claim

    def __init__(self, task: Task, deadline: float) -> None:
        self.task = task
        self.claim = claim = task.claim.assuming(*task.premises.values()).opened()
        self.points = _points(claim, min(deadline, clock.now() + INSTANCE_SECONDS))
        hints = [*task.known.values(), task.claim.statement]
        self.guesser = Guesser(claim, hints, deadline, verdicts.closed_form)
        self.held: list[Sentence] = []
        self.confirmed: list[set[str]] = []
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

    def support(self) -> Judgement | None:
        if len(self.held) < ENOUGH_INSTANCES:
            return None
        words = "held for {} choices of small matrices, such as {}"
        return Judgement("supported", sentence(words, len(self.held), self.held[0]))

    def _try(self, choice: Choice, end: float) -> Judgement | None:
        claim, expansion = self.claim, Expansion(choice.matrices)
        special = _on_numbers(claim, choice)
        special = replace(special, assumptions=tuple(_undecided(special, end)))
        self.is_consistent |= not special.assumptions
        self.tried += 1
        witness = _witness(claim, choice)
        place = describe({key: witness[key] for key in _relevant(claim, choice, witness)})
        entries = list(conjuncts(expansion.statement(choice.put_in(claim.statement))))
        held, lines = True, {str(each): each for each in special.assumptions}
        is_confirmed = True
        for position, entry in enumerate(entries):
            trial = Trial(Task(special.stating(entry), INSTANCE_SECONDS, known=lines), end)
            if refutation := trial.search(ENOUGH_INSTANCES):
                what: str = refutation.evidence
                if choice.functions and not refutation.left:
                    return None  # the formula for a function may be what is undefined
                if expansion.singular and not refutation.left:
                    what = sentence("{} is not invertible", expansion.singular[0])
                elif len(entries) > 1 and claim.statement.head != "and":
                    columns = shape_of(claim.statement, claim.matrices).columns
                    row, column = divmod(position, int(read_number(choice.put_in(columns))))
                    what = sentence("in row {}, column {}: {}", row + 1, column + 1, what)
                evidence = sentence("at {}: {}", place, what) if place else what
                numbers = refutation.witness or {}
                found = replace(refutation, evidence=evidence, witness={**witness, **numbers})
                return self._admitted(found, choice, numbers)
            is_confirmed &= bool(trial.confirmed)
            held &= bool(trial.held) and not trial.suspect
        self.is_consistent |= held
        self.held += [place] * held
        if is_confirmed:
            self.confirmed.append(set())
        return None

    def _admitted(self, found: Judgement, choice: Choice, numbers: Witness) -> Judgement | None:
        def put_in(node: Node) -> Node:
            return gate.put_in(Expansion(choice.matrices).statement(choice.put_in(node)), numbers)

        candidate = gate.Candidate(found, self.claim.assumptions, put_in)
        return gate.admitted(candidate, self.task, has_instance)


def _on_numbers(claim: Claim, choice: Choice) -> Claim:
    """The assumptions entry by entry. A value that was put for a name must be real."""
    smooth = {each.name for each in claim.matrices if each.regularity in CONTINUOUS}
    if not all(is_entire(f.body, f.parameters) for f in choice.functions if f.name in smooth):
        raise Unsuitable
    expansion = Expansion(choice.matrices)
    complex_valued = {each.name for each in claim.functions if each.complex_valued}
    for body in (choice.put_in(each.body) for each in choice.functions):
        if applied_names(body) & complex_valued or not expansion.is_real(body):
            raise Unsuitable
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


def _relevant(claim: Claim, choice: Choice, witness: Witness) -> list[Node]:
    """What the statement has, and what an assumption ties to that by more than a size."""
    sizes = {x for each in claim.matrices for size in each.shape for x in free_names(size)}
    groups = [(free_names(x) | applied_names(x)) - sizes for x in claim.assumptions]
    groups += [each.free_names() | {each.name} for each in choice.functions]
    reached = linked_names(free_names(claim.statement) | applied_names(claim.statement), groups)
    return [key for key in witness if key.text in reached]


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
