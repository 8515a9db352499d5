"""Decide a claim at one point of a model, from its certified values. No other law is tried."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from symq.proof import schedule
from symq.proof.claims.claim import Claim, conjuncts, tied_to
from symq.proof.claims.judgement import Judgement, Point, describe
from symq.proof.claims.model import Model
from symq.proof.claims.tasks import Task
from symq.proof.trusted.instances.instances import Instance, as_condition
from symq.proof.trusted.instances.premises import samples
from symq.proof.trusted.instances.valuation import Valuation
from symq.proof.trusted.pointwise import Finding, degree
from symq.proof.trusted.verdicts import gate
from symq.proof.trusted.verdicts.refutations import failure
from symq.proof.trusted.verdicts.searches import Searches, meets_assumptions
from symq.syntax.sentences import sentence
from symq.syntax.tree import (
    Node,
    bound_name,
    call,
    free_names,
    name,
    names_in,
    number,
    substitute,
)

_FALSE = ("fails", "undefined")


class ModelRefuter:
    """The assumptions, the citations and stability are checked at each point, whoever chose it."""

    def __init__(self, task: Task, model: Model, searches: Searches) -> None:
        self.task, self.model, self.searches = task, model, searches
        opened = task.claim.opened()
        cited = [x for line in (*task.premises.values(), *task.in_force) for x in conjuncts(line)]
        claim, self.cited = opened, tied_to(opened.statement, cited, [*opened.ties(), model.tie()])
        for _ in (*claim.assumptions, *self.cited):
            if values := next(self._solutions(claim), None):
                claim = self._without_unknown(claim, *values)
        self.claim = claim
        self.plain = Claim(integers=claim.integers).assuming(
            *(x for x in (*claim.assumptions, *self.cited) if self._is_plain(x))
        )

    def at_point(self, point: Point, deadline: float) -> Judgement | Finding | None:
        """`refuted`, or what was found; None if the point is not shown to be allowed.

        Raises a SymqError if the model has no law there, or its values cost too much.
        """
        numbers = self.claim.assuming(*self.cited).variables() - self.claim.matrix_names()
        point = {key: x for key, x in point.items() if key in numbers | self.model.parameters()}
        if not meets_assumptions(self.plain, point, deadline + schedule.RECHECK):
            return None
        valuation = Valuation(self.model, point, deadline)
        for each in filter(self.model.is_in, self.claim.assumptions):
            if valuation.finding(each).status != "holds":
                return None
        found = valuation.finding(self.claim.statement)
        if not valuation.zeros:  # no value has shown that the rates are stable
            valuation.mean(number(1))
        if found.status not in _FALSE:
            return found
        witness = {name(key): point[key] for key in sorted(point)}
        evidence = sentence("in the model at {}: {}", describe(witness), failure(found))
        refutation = Judgement("refuted", evidence, witness, found.left, found.right)
        # The gate finds values for the names that only the other premises have.
        rest = self.model.left_out(self.claim.assuming(*self.cited))
        task = Task(rest.stating(Node("list", tuple(witness))), self.task.seconds)
        instance = Instance.of(self.plain.stating(task.claim.statement))
        kept = None
        if all(self._allows(x, valuation) for x in self.cited if self.model.is_in(x)):
            kept = gate.admitted(refutation, instance, point, task, self.searches.has_instance)
        return kept or Finding("unknown", reason="it fails, but a premise is not shown to hold")

    def is_closed(self, statement: Node) -> bool:
        """Whether it speaks of the model, and of nothing else."""
        return self.model.is_in(statement) and names_in(statement) <= names_in(self.model.tie())

    def _allows(self, citation: Node, valuation: Valuation) -> bool:
        """One about the model alone is true or false of it, and cannot be met by a choice.

        It is sampled as in the gate. Any other is a condition on its further names.
        """
        if not self.is_closed(citation):
            return valuation.finding(citation).status in ("holds", "agrees")
        findings = map(valuation.finding, samples(citation))
        return not any(each.status in _FALSE for each in findings)

    def _is_plain(self, condition: Node) -> bool:
        return not self.claim.speaks_of_unknown_objects(condition) and bool(as_condition(condition))

    def _solutions(self, claim: Claim) -> Iterator[tuple[Node, str]]:
        """Equations such as E[n] = lam*W, which no exact point meets, each with its unknown."""
        taken = self.model.parameters() | claim.integers | claim.randoms | claim.matrix_names()
        for equation in (x for x in (*claim.assumptions, *self.cited) if x.head == "="):
            if self.model.is_in(equation) or any(map(bound_name, equation.walk())):
                for unknown in sorted(free_names(equation) - taken):
                    if degree(Node("-", equation.args), {unknown}) == 1:
                        yield equation, unknown

    def _without_unknown(self, claim: Claim, equation: Node, unknown: str) -> Claim:
        start, end = (substitute(Node("-", equation.args), {unknown: number(x)}) for x in (0, 1))
        value = Node("/", (start, Node("-", (start, end))))

        def solved(nodes: Sequence[Node]) -> list[Node]:
            return [substitute(each, {unknown: value}) for each in nodes if each != equation]

        self.cited = solved(self.cited)
        is_real = Node("=", (call("im", value), number(0)))
        statement = substitute(claim.statement, {unknown: value})
        rest = replace(claim, statement=statement, assumptions=())
        return rest.assuming(*solved(claim.assumptions), is_real)
