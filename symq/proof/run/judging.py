"""Give the searches for a proof and for a counterexample their turns, as `schedule.py` says."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from symq import clock
from symq.proof import schedule
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.prove.lemmas import Prover, quickly_read
from symq.proof.refute.special_cases import SEARCHES, SpecialCases
from symq.proof.refute.trial import Trial
from symq.proof.run import caveats, remedies
from symq.proof.schedule import Turn
from symq.proof.trusted.verdicts.consistency import Consistency
from symq.proof.trusted.verdicts.opposites import Opposites
from symq.proof.trusted.verdicts.searches import Contradiction
from symq.syntax.sentences import listed, sentence
from symq.syntax.tree import Node, applied_names, free_names

GLANCE_POINTS, PROBING_POINTS, MAX_POINTS = 4, 2, 250
# By their premises, the seconds that the steps of derivations have spent without an instance.
_SPENT_IN_VAIN: defaultdict[frozenset[Node], float] = defaultdict(float)


def judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    """The verdict on a task. `report` gets the best so far, in case time runs out abruptly."""
    judging = _Judging(task.without_idle_matrices(), report)
    try:
        return judging.verdict()
    except Contradiction as found:
        raise judging.consistency.error(found.claim.opened(), judging.deadline) from None


class _Judging:
    def __init__(self, task: Task, report: Callable[[Judgement], None]) -> None:
        self.task, self.report = task, report
        self.deadline = clock.now() + task.seconds
        self.prover, self.consistency = Prover(task), Consistency(task, SEARCHES)
        self.glances: list[Trial] = []
        self.trials: list[Trial] = []

    def verdict(self) -> Judgement:
        task = self.task
        if task.aim == "proof":
            return self.prover.run(self.deadline) or Judgement("unknown", self.prover.failure)
        self._refuse_contradiction(quickly_read(task.claim, task.premises), schedule.CONTRADICTION)
        found = next(filter(None, self._turns()), None)
        if found is None:
            return self._explained(self._undecided()) if task.advises else self._undecided()
        if found.verdict == "refuted" and task.aim != "refutation" and task.advises:
            return self._with_remedy(found)
        return found

    def _turns(self) -> Iterator[Judgement | None]:
        task, prover = self.task, self.prover
        has_lines = bool(task.known or task.later)
        if task.aim == "refutation":
            yield self._search(schedule.MISPRINT, [MAX_POINTS])
        yield from self._glances()
        if task.claim.matrices:
            yield self._prove_from_citations()
            yield self._prove(schedule.FIRST_PROOF_ON_MATRICES, prover)
        else:
            yield self._prove(schedule.FIRST_PROOF, prover)
        if has_lines or prover.was_hurried:  # something else needs a turn before a long search
            yield self._search(schedule.FIRST_SEARCH, [8, 20], gives_way=True)
        # The other lines come early only if points have told nothing, as the proof needs the time.
        is_early = has_lines and not self._seems_true()
        if is_early:
            yield self._by_lines(schedule.EARLY_OPPOSITE)
        if prover.was_hurried:  # an attempt that was cut off starts afresh
            is_likely = self._seems_true()
            turn = schedule.SECOND_PROOF_IF_SUPPORTED if is_likely else schedule.SECOND_PROOF
            yield self._prove(self._within(turn, *schedule.SECOND_PROOF_OF_A_STEP), prover)
        yield self._checked(
            prover.with_small_sets(schedule.PROOF_FROM_SMALL_SETS.until(self.deadline))
        )
        last = self._within(schedule.LAST_SEARCH, *schedule.LAST_SEARCH_OF_A_STEP)
        yield self._search(last, [10, 60, MAX_POINTS])
        if not is_early:
            yield self._by_lines(schedule.LATE_OPPOSITE)

    def _within(self, turn: Turn, seconds: float, share: float) -> Turn:
        if not self.task.proposals:  # it is a single claim
            return turn
        return turn._replace(most=min(turn.most, max(seconds, share * self.task.seconds)))

    def _glances(self) -> Iterator[Judgement | None]:
        """The independent check: a few points before a proof is sought."""
        task = self.task
        if task.claim.matrices:
            yield self._glance(Trial(task, schedule.GLANCE_AT_MATRICES.until(self.deadline)), 1)
        elif task.proposals:
            yield self._glance_at_step()
        else:
            yield self._glance(Trial(task, schedule.GLANCE.until(self.deadline)), GLANCE_POINTS)
        # Where a step's premises have no simple law, they seldom have one of these.
        is_hopeful = not task.premises or any(trial.tried for trial in self.glances)
        if free_names(task.claim.statement) & task.claim.randoms and is_hopeful:
            end = schedule.GLANCE_AT_LAWS.until(self.deadline)
            yield self._glance(Trial(task, end, probing=True), PROBING_POINTS)

    def _glance(self, trial: Trial, count: int) -> Judgement | None:
        self.glances.append(trial)
        return trial.glance(count)

    def _glance_at_step(self) -> Judgement | None:
        """Steps with the same premises share one allowance for finding an instance of them."""
        task, started = self.task, clock.now()
        premises = frozenset(task.claim.assuming(*task.premises.values()).assumptions)
        # More premises are no easier to meet.
        spent = sum(seconds for others, seconds in _SPENT_IN_VAIN.items() if others <= premises)
        allowance = schedule.GLANCE_AT_FUNCTIONS
        if spent >= allowance.most:
            return None
        end = schedule.GLANCE.until(self.deadline)
        if any(map(applied_names, premises)):
            end = max(end, Turn(allowance.share, allowance.most - spent).until(self.deadline))
        refutation = self._glance(trial := Trial(task, end), 1)
        if not refutation and clock.now() < started + schedule.SECOND_LOOK:
            refutation = trial.glance(1)
        if not trial.tried and premises and clock.now() > end:
            _SPENT_IN_VAIN[premises] += clock.now() - started
        return refutation

    def _search(
        self, turn: Turn, counts: Sequence[int], gives_way: bool = False
    ) -> Judgement | None:
        """If it `gives_way`, it ends once the claim is supported and a proof is waiting."""
        self.trials.append(trial := Trial(self.task, turn.until(self.deadline)))
        cheap = clock.now() + schedule.CHEAP_SEARCH
        for count in counts:
            if refutation := trial.search(count):
                return refutation
            self.report(self._undecided())
            if gives_way and clock.now() > cheap and self.prover.was_hurried and trial.support():
                break
        return None

    def _seems_true(self) -> bool:
        return any(trial.support() for trial in self.trials)

    def _by_lines(self, turn: Turn) -> Judgement | None:
        claim = self.task.claim
        is_beyond = self.prover.lacks_a_rule and not claim.statement.is_call("ForAll")
        if is_beyond or claim.speaks_of_matrices(claim.statement):
            return None
        opposites = Opposites(self.task, SEARCHES, Prover(self.task).with_fewest)
        return opposites.refutation(turn.until(self.deadline))

    def _prove_from_citations(self) -> Judgement | None:
        """Earlier steps on matrices are costly to read, and mostly add nothing to the citations."""
        task = self.task
        cited = {label: line for label, line in task.lemmas.items() if label in task.premises}
        if not task.choose_lemmas or cited == task.lemmas:
            return None
        return self._prove(schedule.PROOF_FROM_CITATIONS, Prover(replace(task, lemmas=cited)))

    def _prove(self, turn: Turn, prover: Prover) -> Judgement | None:
        return self._checked(prover.run(turn.until(self.deadline)))

    def _checked(self, proof: Judgement | None) -> Judgement | None:
        """A proof without gaps if there is one, and with what is known of its premises."""
        task = self.task
        if not proof:
            return None
        if task.gaps.intersection(proof.used):
            self.report(proof)
            end = schedule.PROOF_WITHOUT_GAPS.until(self.deadline)
            if not (sound := Prover(task.without_gaps()).run(end)):
                return proof
            proof = sound
        if not set(proof.used) <= quickly_read(task.claim, task.premises).keys():
            self._refuse_contradiction(
                {x: task.lemmas[x] for x in proof.used}, schedule.CONSISTENCY
            )
        trials = [*self.glances, *self.trials]
        proof = caveats.with_side(caveats.with_check(proof, trials), task, self.deadline)
        has_instance = any(trial.tried for trial in trials)
        return self.consistency.qualified(proof, has_instance, self.deadline)

    def _refuse_contradiction(self, lines: dict[str, Node], turn: Turn) -> None:
        claim = self.task.claim.assuming(*lines.values()).opened()
        self.consistency.refuse_contradiction(claim, turn.until(self.deadline))

    def _undecided(self) -> Judgement:
        trial = max(self.trials, key=lambda each: (bool(each.suspect), len(each.held)))
        claim, failure = trial.claim, self.prover.failure
        # The functions and laws that are tried are too tame to show that something always exists.
        is_general = claim.speaks_of_unknown_objects(claim.statement) and not claim.matrices
        if (support := trial.support()) and not (is_general and self.prover.doubts_definedness):
            evidence = sentence("{}. Not proved: {}", support.evidence, failure)
            return replace(support, evidence=evidence)
        if trial.suspect:
            words = "an estimate {} suggests that it is false, but is no proof"
            return Judgement("unknown", sentence(words, trial.suspect))
        outcome = "no counterexample was found" if trial.tried else "no instance was found to try"
        return Judgement("unknown", sentence("{}. Not proved: {}", outcome, failure))

    def _explained(self, verdict: Judgement) -> Judgement:
        """With the reasons why the user's examples were of no use, and with what is missing."""
        task = self.task
        if task.claim.matrices:
            return verdict
        self.report(verdict)
        rejections = SpecialCases(task, self.deadline).rejections()
        verdict = replace(verdict, evidence=listed([verdict.evidence, *rejections], ". Note: "))
        self.report(verdict)
        end = schedule.REMEDY_IF_UNDECIDED.until(self.deadline)
        return remedies.with_advice(verdict, remedies.missing_regularity(self._informed(), end))

    def _informed(self) -> Claim:
        task = self.task.without_gaps()
        return task.claim.assuming(*quickly_read(task.claim, task.lemmas).values())

    def _with_remedy(self, refutation: Judgement) -> Judgement:
        task = self.task.without_gaps()
        self.report(refutation)
        if not task.choose_lemmas:  # the lines that the step names may be at fault
            self._refuse_contradiction(quickly_read(task.claim, task.lemmas), schedule.CONSISTENCY)
        claim = task.claim.assuming(*task.lemmas.values())
        remedy = remedies.missing_assumption(claim, schedule.REMEDY.until(self.deadline))
        if not remedy and (slip := remedies.likely_slip(claim.opened())):
            return replace(refutation, evidence=sentence("{}; {}", refutation.evidence, slip))
        return remedies.with_advice(refutation, remedy)
