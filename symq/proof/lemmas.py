"""Choose the earlier lines that a proof uses."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from symq import clock
from symq.clock import OutOfTime
from symq.proof import verdicts
from symq.proof.claims import Claim
from symq.proof.consistency import contradiction
from symq.proof.core.terms import NotRead, Unproved
from symq.proof.judgement import Judgement
from symq.proof.search.tactics import setting_of
from symq.proof.tasks import Task
from symq.syntax.tree import Node, bound_name

READING_SECONDS = 0.4
Judge = Callable[[Claim, float], Judgement]


def quickly_read(claim: Claim, lines: Mapping[str, Node]) -> dict[str, Node]:
    """The lines that cost little to assume. Each attempt at a proof reads all its lemmas."""
    bare = claim.stating(Claim().statement)
    return {label: line for label, line in lines.items() if _is_quickly_read(bare, line)}


@lru_cache(4096)
def _is_quickly_read(claim: Claim, line: Node) -> bool:
    if line.is_call("ForAll") or not any(map(bound_name, line.walk())):
        return True
    try:
        with suppress(Unproved):
            clock.run_within(READING_SECONDS, lambda: setting_of(claim.assuming(line), math.inf))
    except Exception:  # it ran out of time, or SymPy failed
        return False
    return True


class Prover:
    """Attempts at proving a task's claim, and why the last one failed."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.failure: str = ""
        self.doubts_definedness = False
        self.was_hurried = False  # more time might have changed the outcome

    def run(self, deadline: float) -> Judgement | None:
        started, task = clock.now(), self.task
        if task.choose_lemmas:
            proof = self.with_fewest(task.claim, task.lemmas, verdicts.proved, deadline)
        else:
            proof = self._with(task.claim, task.lemmas, verdicts.proved, deadline)
            if not proof and task.grounds:
                grounded = task.claim.assuming(*task.grounds.values())
                proof = self._with(grounded, task.lemmas, verdicts.proved, deadline)
        self.was_hurried = clock.now() - started > (deadline - started) / 4
        return proof

    def with_fewest(
        self, claim: Claim, lemmas: Mapping[str, Node], judge: Judge, deadline: float
    ) -> Judgement | None:
        """Try the lemmas that are quickly read, then all, then none. Drop those not needed."""
        quick = quickly_read(claim, lemmas)
        choices: list[Mapping[str, Node]] = [
            quick,
            *[lemmas] * (quick != lemmas),
            *[{}] * bool(quick),
        ]
        first = None
        for position, chosen in enumerate(choices):
            started = clock.now()
            share = 1 if position == len(choices) - 1 else 2 / 3
            if proof := self._with(claim, chosen, judge, started + share * (deadline - started)):
                break
            first = first or (self.failure, self.doubts_definedness)
        else:
            self.failure, self.doubts_definedness = first or ("", False)
            return None
        allowance = 0.5 + 2 * (clock.now() - started)
        for spare in [list(chosen), *([label] for label in chosen)]:
            fewer = {label: lemmas[label] for label in proof.used if label not in spare}
            if len(fewer) < len(proof.used):
                soon = min(deadline, clock.now() + allowance)
                proof = self._with(claim, fewer, judge, soon) or proof
        return proof

    def _with(
        self, claim: Claim, lemmas: Mapping[str, Node], judge: Judge, deadline: float
    ) -> Judgement | None:
        claim = claim.assuming(*lemmas.values())
        try:
            return replace(judge(claim, deadline), used=tuple(lemmas))
        except verdicts.Contradiction:
            raise contradiction(claim.opened(), self.task, deadline) from None
        except Unproved as error:
            self.failure, self.doubts_definedness = (
                error.reason.sentence(),
                isinstance(error, NotRead),
            )
        except OutOfTime:
            self.failure = "the search for a proof ran out of time"
        except Exception as error:
            # SymPy fails in many ways, and a counterexample may still be found.
            self.failure = f"the rules could not handle it ({type(error).__name__}: {error})"
        return None
