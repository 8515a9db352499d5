"""Decide whether a stored verdict still holds for a step after its derivation was edited.

Any verdict serves the very same task. A decided one also serves another task with the same claim
and the same basis, which is the part of the task that the verdict rests on.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from symq import clock
from symq.proof import schedule
from symq.proof.claims.claim import Claim, connected
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.lines import Line
from symq.proof.claims.steps import Judged, lines_beneath
from symq.proof.claims.tasks import Task
from symq.proof.run import worker
from symq.proof.run.cache import Cache, Record
from symq.proof.run.encoding import digest
from symq.syntax.sentences import parts_of

_NO_CONTRADICTION = Judgement("unknown", "no contradiction was found")


@dataclass(frozen=True)
class StepTask:
    """A task, with the place in its derivation that it comes from."""

    task: Task
    line: Line
    lines: Mapping[str, Line]
    steps: Mapping[str, Judged]

    def judgement(self, cache: Cache) -> Judgement:
        task, whole = self.task, digest(replace(self.task, seconds=0))
        records = cache.records(task.claim)
        for record in records:
            if record.task == whole and record.serves(task.seconds):
                return record.judgement
        # A step that repeats another of this run is judged, as it would be without a cache.
        older = (each for each in records if each.basis and each.task not in cache.added)
        for record in sorted(older, key=lambda each: each.label != self.line.label):
            if (found := self._relabelled(record)) and self._basis(found) == record.basis:
                self._check_premises(cache)
                return found
        found, is_final = worker.ask(task)
        if is_final:
            used = tuple(digest(task.lemmas.get(label)) for label in found.used)
            record = Record(found, task.seconds, whole, self._basis(found), used, self.line.label)
            cache.add(task.claim, record)
            if task.premises:
                cache.add(self._premises(), Record(_NO_CONTRADICTION, task.seconds))
        return found

    def _relabelled(self, record: Record) -> Judgement | None:
        """A proof with the labels that its lemmas have now, or None if one of them is gone."""
        if record.judgement.verdict != "proved":
            return record.judgement
        contents = {label: digest(lemma) for label, lemma in self.task.lemmas.items()}
        labels = {content: label for label, content in contents.items()}
        if not labels.keys() >= set(record.used):
            return None
        pairs = zip(record.judgement.used, record.used, strict=True)
        used = tuple(old if contents.get(old) == same else labels[same] for old, same in pairs)
        return replace(record.judgement, used=used)

    def _basis(self, found: Judgement) -> str:
        """A digest of what the verdict rests on; empty if that may be anything in the task."""
        task = self.task
        rest = replace(task, seconds=0, lemmas={}, premises={}, grounds={}, known={}, later={})
        rest = replace(rest, proposals=(), gaps=frozenset())
        named = () if task.choose_lemmas else (*task.lemmas.values(), *task.grounds.values())
        if found.verdict == "proved":
            if task.choose_lemmas and not task.known.keys() >= set(found.used):
                return ""  # a lemma is a gap, and any new line may make it needless
            # The evidence says whether the citations beneath the step were seen to be consistent.
            cites = lines_beneath(self.line, found.used, self.lines, self.steps)[1]
            cited = frozenset(self.lines[label].statement for label in cites)
            return digest((replace(rest, in_force=(), examples=()), named, cited))
        if found.verdict != "refuted":
            return ""
        others = {**task.premises, **task.known, **task.later}
        labels = [x for x in others if x in found.used or x in parts_of(found.evidence)]
        if not found.witness:  # the opposite was proved, in a case that other lines may allow
            labels += connected(task.claim.statement, others, task.claim.ties())
        quoted = {label: others[label] for label in labels}
        # That the step holds under a further assumption was proved from all its lemmas.
        advised = tuple(task.lemmas.values()) if found.holds_if else ()
        return digest((rest, named, tuple(task.premises.values()), quoted, advised))

    def _premises(self) -> tuple[str, Claim]:
        claim = self.task.claim.assuming(*self.task.premises.values())
        return "premises", claim.opened().stating(Claim().statement)

    def _check_premises(self, cache: Cache) -> None:
        """Citations that contradict each other are an error, even if no proof uses them."""
        if self.task.premises:
            task = replace(self.task, judge=_refuse_contradiction)
            cache.answer(self._premises(), task.seconds, lambda: worker.ask(task))


def _refuse_contradiction(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    from symq.proof.prove.lemmas import quickly_read  # only the worker needs the rules
    from symq.proof.refute.special_cases import SEARCHES
    from symq.proof.trusted.verdicts.consistency import Consistency

    task, end = task.without_idle_matrices(), clock.now() + task.seconds
    claim = task.claim.assuming(*quickly_read(task.claim, task.premises).values()).opened()
    Consistency(task, SEARCHES).refuse_contradiction(claim, schedule.CONTRADICTION.until(end))
    return _NO_CONTRADICTION
