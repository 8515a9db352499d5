"""Give each step of a derivation its verdict. A step is no stronger than those that it uses."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace

from symq.errors import InputError, PrecisionError
from symq.progress import report_progress
from symq.proof.claims.computed import Instances, Rounded
from symq.proof.claims.derivation import Derivation
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.lines import Line
from symq.proof.claims.loading import is_bundled, load, reporting_errors
from symq.proof.claims.steps import gaps_of, lines_beneath, no_stronger_than, task_for
from symq.proof.claims.tasks import read_timeout
from symq.proof.report.report import Report, Step, statement_text
from symq.proof.report.sympy_forms import Counterexample, qualified
from symq.proof.run import worker
from symq.proof.run.cache import Cache
from symq.proof.run.reuse import StepTask
from symq.syntax.sentences import listed, sentence

DEFAULT_TIMEOUT = 60
MAX_WORKERS = 4


def check(
    derivation: Derivation | str | os.PathLike[str],
    *,
    timeout: float = DEFAULT_TIMEOUT,
    cache: bool = True,
) -> Report:
    """Check a derivation, one of the bundled ones by name, or the one in a Python file.

    Args:
        derivation: a `Derivation`, a name such as "loss_systems", or a file, which is run.
        timeout: the most processor seconds for each step.
        cache: whether to use the verdicts of earlier checks, and to keep the new ones on disk.

    Each step gets a verdict as in `prove`, and is no stronger than the steps that it uses. Raises
    InputError if lines that a step uses are found to contradict each other.

    >>> d = Derivation("A square")
    >>> d.step("(1)", "(x + 1)^2 = x^2 + 1")
    >>> [step.verdict for step in check(d)]
    ['refuted']
    """
    found = (
        [(derivation.title, derivation)] if isinstance(derivation, Derivation) else load(derivation)
    )
    if len(found) > 1:
        raise InputError(
            f"{derivation} has {len(found)} derivations; import it, and check each one"
        )
    is_ours = not isinstance(derivation, Derivation) and is_bundled(derivation)
    (report,) = _reports([_Run(*found[0], read_timeout(timeout), Cache(cache), is_ours)])
    return report


def check_all(
    sources: Iterable[str | os.PathLike[str]], seconds: float, cache: Cache
) -> Iterator[Report]:
    """The reports on several files in order. All are loaded first, so bad input shows at once."""
    yield from _reports(
        [_Run(*found, seconds, cache, is_bundled(each)) for each in sources for found in load(each)]
    )


def _reports(runs: list["_Run"]) -> Iterator[Report]:
    """Judge steps side by side, each as soon as those that it may use have their verdicts."""
    waiting = [(run, line) for run in runs for line in run.lines.values()]
    total, slots = len(waiting), min(os.cpu_count() or 1, MAX_WORKERS)
    running: dict[Future[Step], _Run] = {}
    with ThreadPoolExecutor(slots) as pool, worker.stopped_by_interrupt():
        while runs:
            ready = [each for each in waiting if each[0].is_ready(each[1])]
            # A process that keeps to one derivation does not redo what another has worked out.
            while ready and len(running) < slots:
                ready.sort(key=lambda each: each[0] in running.values())
                run, line = ready.pop(0)
                waiting = [each for each in waiting if each[1] is not line]
                running[pool.submit(run.judge, line)] = run
            report_progress(f"checking {runs[0].name}", total - len(waiting) - len(running), total)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                step = future.result()
                running.pop(future).steps[step.label] = step
            while runs and len(runs[0].steps) == len(runs[0].lines):
                yield runs.pop(0).report()


class _Run:
    def __init__(
        self, name: str, derivation: Derivation, seconds: float, cache: Cache, is_bundled: bool
    ) -> None:
        self.name, self.derivation, self.is_bundled = name, derivation, is_bundled
        self.seconds, self.cache = seconds, cache
        self.lines = dict(derivation._lines)
        self.steps: dict[str, Step] = {}
        if not self.lines:
            raise InputError(f"{name} has no steps; add one with step(label, statement)")

    def is_ready(self, line: Line) -> bool:
        needed = line.earlier if line.uses is None else [use.label for use in line.uses]
        if line.scope.model:  # it may refute a citation, which is then no premise
            needed = [*needed, *(x for x in line.earlier if self.lines[x].role == "cited")]
        # A correction waits for its misprint, with which it may share a costly value.
        return all(
            label in self.steps for label in filter(None, [line.continues, line.corrects, *needed])
        )

    def judge(self, line: Line) -> Step:
        try:
            return self._step(line, self._judgement(line))
        except InputError as error:
            raise InputError(f"{self.name}, {line.label}: {error}") from None

    def report(self) -> Report:
        source, steps = self.derivation, tuple(self.steps[label] for label in self.lines)
        return Report(
            self.name, source.title, source.source, steps, tuple(source._entries), source._notation
        )

    def _judgement(self, line: Line) -> Judgement:
        if line.role == "cited":
            return self._citation(line)
        if not line.computed:
            task = task_for(line, self.lines, self.steps, self.seconds)
            found = StepTask(task, line, self.lines, self.steps).judgement(self.cache)
            return qualified(found, line.scope, [task.claim.statement, *task.lemmas.values()])
        if isinstance(line.computed, Rounded) and line.statement:
            subject: object = "rounded", line.statement, line.computed.printed
        elif self.is_bundled:  # the edition of the cache covers its functions
            subject = "bundled", self.name, line.label
        else:  # a user's function may read anything
            return _computed(line, self.seconds)
        return self.cache.answer(
            subject, self.seconds, lambda: worker.Reply(_computed(line, self.seconds), True)
        )

    def _citation(self, line: Line) -> Judgement:
        """It is taken on trust, unless a model shows that it is false."""
        source = line.why.replace("`", "")
        if not (line.scope.model and line.statement):
            return Judgement("cited", source)
        task = task_for(line, self.lines, self.steps, self.seconds)
        found = StepTask(task, line, self.lines, self.steps).judgement(self.cache)
        if found.verdict == "refuted":
            return found
        remarks = [found.evidence] if found.verdict == "cited" else []
        return Judgement("cited", listed([source, *remarks], ". "))

    def _step(self, line: Line, judgement: Judgement) -> Step:
        rests_on, cites = lines_beneath(line, judgement.used, self.lines, self.steps)
        if judgement.verdict == "refuted":
            rests_on = cites = ()
        has_premises = any(self.lines[label].statement for label in cites)
        if judgement.verdict == "proved" and has_premises and not judgement.is_consistent:
            words = "{}. The cited premises were not shown to be consistent"
            judgement = replace(judgement, evidence=sentence(words, judgement.evidence))
        beneath = [self.steps[label] for label in rests_on]
        gaps, judgement = gaps_of(line, judgement, beneath), no_stronger_than(judgement, beneath)
        step = Step(
            line.label,
            statement_text(line),
            judgement.verdict,
            judgement.evidence,
            line.role == "printed",
            rests_on,
            cites,
            Counterexample.of(judgement.witness, line.scope),
            judgement.left,
            judgement.right,
            gaps,
        )
        if line.statement and not line.computed:
            step._state(line.statement, line.scope)
        return step


def _computed(line: Line, seconds: float) -> Judgement:
    from symq.proof.trusted.verdicts import computed  # a stored verdict needs no evaluator

    statement = line.computed
    try:
        with reporting_errors():
            if isinstance(statement, Instances):
                return computed.judge_instances(statement)
            if statement and not statement.is_expression():
                return computed.judge_value(statement)
    except PrecisionError as error:
        return Judgement("unknown", str(error))
    if statement is None or line.statement is None:
        return Judgement("unknown", "there is nothing to compute")
    return computed.judge_expression(statement, line.statement, seconds)
