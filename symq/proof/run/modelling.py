"""Judge a claim that has a model: its values refute, and its formulas let the rules prove."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from symq import clock
from symq.errors import SymqError
from symq.proof import schedule
from symq.proof.claims.claim import linked_names
from symq.proof.claims.judgement import Judgement, Verdict, describe
from symq.proof.claims.model import Model
from symq.proof.claims.tasks import Task
from symq.proof.refute.model_trial import FIRST_DRAWS, ModelTrial
from symq.proof.refute.special_cases import SEARCHES
from symq.proof.refute.trial import ENOUGH_POINTS
from symq.proof.run.judging import judge
from symq.proof.run.remedies import with_advice
from symq.proof.schedule import Turn
from symq.proof.trusted.instances.instances import replaced
from symq.proof.trusted.verdicts.evidence import MAX_FORMULA
from symq.proof.trusted.verdicts.model_formulas import Formulas
from symq.proof.trusted.verdicts.model_values import ModelRefuter
from symq.syntax.sentences import listed, sentence
from symq.syntax.tree import Node, free_names, name

MAX_POINTS = 40


def judge_on_model(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    """As `judging.judge`, which must see no law but the model's, and no unstable rates."""
    return _Modelling(task, task.model, report).verdict() if task.model else judge(task, report)


class _Modelling:
    def __init__(self, task: Task, model: Model, report: Callable[[Judgement], None]) -> None:
        self.task, self.model, self.report = task, model, report
        self.deadline = clock.now() + task.seconds
        self.formulas = Formulas(task.claim, model, schedule.STABILITY.until(self.deadline))
        self.refuter = ModelRefuter(task, model, SEARCHES)
        self.trial = ModelTrial(self.refuter, self.formulas, self.deadline)
        self.failure = self.holds_if = ""

    def verdict(self) -> Judgement:
        task, claim = self.task, self.task.claim
        if task.aim == "citation":
            return self._citation()
        if self.formulas.stability and self._is_plain(
            claim.statement, *claim.assumptions, *task.premises.values()
        ):
            return self._judged(replace(task, claim=self.formulas.stable()), Turn(1))
        found = next(filter(None, self._turns()), None) or self._undecided()
        if found.verdict == "refuted" and (strays := self._strays()):
            words = "it fails {}. But nothing ties {} to the model, whose parameters are {}"
            known = ", ".join(sorted(self.model.parameters())) or "none"
            return Judgement("unknown", sentence(words, found.evidence, min(strays), known))
        return found

    def _turns(self) -> Iterator[Judgement | None]:
        yield self._search(FIRST_DRAWS, schedule.GLANCE_AT_MODEL)
        yield self._by_formulas()
        yield self._for_any_law()
        yield self._at_fixed_rates()
        yield self._search(FIRST_DRAWS, Turn(1))
        yield self._search(MAX_POINTS, schedule.SEARCH_IN_MODEL)

    def _search(self, count: int, turn: Turn) -> Judgement | None:
        refutation = self.trial.search(count, turn.until(self.deadline))
        if not refutation:
            self.report(self._undecided())
        return refutation

    def _by_formulas(self) -> Judgement | None:
        try:
            task = self.formulas.translated(
                self.task, SEARCHES, schedule.FORMULAS.until(self.deadline)
            )
        except SymqError as error:
            self.failure = str(error)
            return None
        found = self._judged(task, schedule.PROOF_FROM_FORMULAS)
        if found.verdict == "proved":
            parts = set(task.claim.assuming(*(task.lemmas[x] for x in found.used)).parts())
            return self._proved(found, {x: f for x, f in self.formulas.used.items() if f in parts})
        words = "with formulas for the means it fails {}" if found.witness else "{}"
        self.failure, self.holds_if = sentence(words, found.evidence), found.holds_if
        # A formula may be undefined where the model is not, so its failure only suggests a point.
        values = (found.witness or {}).items()
        point = {key.text: x for key, x in values if key.head == "name" and isinstance(x, Node)}
        refutation = self.trial.near(point, schedule.SEARCH_NEARBY.until(self.deadline))
        return refutation and with_advice(refutation, [found.holds_if] if found.holds_if else [])

    def _for_any_law(self) -> Judgement | None:
        """Earlier steps on means are costly to read, so the citations alone come first."""
        task = replace(self.task, claim=self.formulas.stable(), aim="proof")
        cited = {label: x for label, x in task.lemmas.items() if label in task.premises}
        has_choice = task.choose_lemmas and cited != task.lemmas
        for lemmas in (cited, task.lemmas) if has_choice else (task.lemmas,):
            seconds = schedule.PROOF_FOR_ANY_LAW.until(self.deadline) - clock.now()
            found = judge(replace(task, lemmas=lemmas, seconds=seconds), self.report)
            if found.verdict == "proved":
                return self._proved(found, {})
        return None

    def _at_fixed_rates(self) -> Judgement | None:
        """Unspecified functions are for the ordinary search, at a point that the model allows."""
        claim = self.refuter.claim
        if not (self.trial.allowed and self._is_plain(claim.statement, *self.refuter.cited)):
            return None
        bearing = map(free_names, filter(self.model.is_in, claim.assumptions))
        kept, point = self.model.parameters().union(*bearing), self.trial.allowed[0]
        fixed = (Node("=", (name(key), x)) for key, x in point.items() if key in kept)
        task = replace(self.task, claim=self.model.left_out(claim).assuming(*fixed))
        found = self._judged(task, schedule.SEARCH_AT_FIXED_RATES)
        return replace(found, holds_if="") if found.verdict == "refuted" else None

    def _is_plain(self, statement: Node, *premises: Node) -> bool:
        """Whether only stability bears on the claim, and no value of the model."""
        conditions = (
            x for x in premises if x in self.task.claim.assumptions or not self.refuter.is_closed(x)
        )
        return not self.model.is_in(statement, *conditions)

    def _judged(self, task: Task, turn: Turn) -> Judgement:
        """The ordinary verdict. The lines about the model serve only as lemmas."""

        def plain(lines: Mapping[str, Node]) -> dict[str, Node]:
            return {label: line for label, line in lines.items() if not self.model.is_in(line)}

        task = replace(task, premises=plain(task.premises), known=plain(task.known), model=None)
        task = replace(
            task,
            later=plain(task.later),
            in_force=tuple(x for x in task.in_force if not self.model.is_in(x)),
            proposals=tuple(x for x in task.proposals if not self.model.is_in(x)),
            seconds=turn.until(self.deadline) - clock.now(),
        )
        found = judge(task, lambda _: None)
        return found if task.premises == self.task.premises else replace(found, is_consistent=False)

    def _proved(self, proof: Judgement, used: Mapping[Node, Node]) -> Judgement:
        formulas, held = self.formulas, len(self.trial.held)
        is_settled = formulas.stability and not self.model.is_in(*self.task.claim.assumptions)
        if not (self.trial.allowed or (used and is_settled)):
            words = "{}. But this may prove nothing, as no instance was seen: {}"
            return Judgement("unknown", sentence(words, proof.evidence, self.trial.obstacle))
        equations = (Node("=", pair) for pair in used.items())
        constants = (Node("=", (name(key), x)) for key, x in formulas.constants.items())
        facts = [x for x in (*equations, *constants, *formulas.facts()) if x != name("True")]
        parts = [proof.evidence]
        if facts:
            parts.append(sentence("From the model: {}", listed(facts)).shortened(MAX_FORMULA))
        if held:
            parts.append(f"It agrees with certified values at {held} point{'s' * (held > 1)}")
        return replace(proof, evidence=listed(parts, ". "))

    def _undecided(self) -> Judgement:
        trial, count, parts = self.trial, len(self.trial.held), []
        if trial.held:
            words = "it held for certified values of the model at {} point{}, such as {}"
            parts.append(sentence(words, count, "s" * (count > 1), describe(trial.held[0])))
        if is_open := not count or len(trial.allowed) > count:
            parts.append(sentence("Not decided: {}" if count else "{}", trial.obstacle))
        parts.append(sentence("Not proved: {}", self.failure or "the time ran out"))
        is_enough = not is_open and (count >= ENOUGH_POINTS or trial.is_exhausted)
        verdict: Verdict = "supported" if is_enough else "unknown"
        return Judgement(verdict, listed(parts, ". "), holds_if=self.holds_if)

    def _citation(self) -> Judgement:
        """A citation with a free name of its own is a condition on that name, and is not false."""
        claim, found = self.refuter.claim, None
        if self.model.is_in(claim.statement) and not self._strays():
            found = self._search(FIRST_DRAWS, schedule.GLANCE_AT_MODEL)
            found = found or self._search(MAX_POINTS // 2, schedule.SEARCH_IN_MODEL)
        if not found:
            return Judgement("unknown", "it was not seen to fail")
        free = (
            free_names(self.task.claim.statement)
            & free_names(claim.statement) - claim.randoms - self.model.parameters()
        )
        if not free:
            return found
        words = (
            "It fails {}, so it is taken as a condition on {}; if it is meant for all, use 'for'"
        )
        return Judgement("cited", sentence(words, found.evidence, min(free)))

    def _strays(self) -> set[str]:
        """Names such as a rho that was never defined, which its author does not mean as free."""
        claim = self.task.claim.opened()
        means = list(filter(self.model.is_in, claim.statement.calls("Expectation", "Sum", "Subs")))
        beside = replaced(
            claim.statement, dict.fromkeys(claim.statement.calls("Expectation"), name("pi"))
        )
        groups = [free_names(x) for x in (*claim.assumptions, *self.task.premises.values())]
        # The argument of a mean, such as z in E[z^n], is meant if it occurs once more.
        arguments = set().union(*map(free_names, means)) & claim.integers.union(
            free_names(beside), *groups
        )
        meant = linked_names({*self.model.parameters(), *claim.randoms, *arguments}, groups)
        return set(free_names(self.task.claim.statement)) - meant if means else set()
