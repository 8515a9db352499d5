"""Give each step of a derivation its verdict. A step is no stronger than those that it uses."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace

from symq.errors import InputError, PrecisionError
from symq.progress import report_progress
from symq.proof import computed, worker
from symq.proof.claims import Claim, connected, within
from symq.proof.derivation import Derivation
from symq.proof.judgement import Judgement
from symq.proof.loading import load, reporting_errors
from symq.proof.outcome import Counterexample, qualified
from symq.proof.outline import Line, Use
from symq.proof.report import Report, Step, statement_text
from symq.proof.tasks import Aim, Task, read_timeout
from symq.proof.ties import refuse_tied_variables
from symq.syntax.sentences import sentence
from symq.syntax.tree import (
    Node,
    applied_names,
    binding_none_of,
    bound_name,
    call,
    free_names,
    name,
    outer_args,
    substitute,
)

DEFAULT_TIMEOUT = 60
MAX_WORKERS = 4
_SOUND = ("proved", "cited")


def check(
    derivation: Derivation | str | os.PathLike[str], *, timeout: float = DEFAULT_TIMEOUT
) -> Report:
    """Check a derivation, one of the bundled ones by name, or the one in a Python file.

    Args:
        derivation: a `Derivation`, a name such as "loss_systems", or a file, which is run.
        timeout: the most processor seconds for each step.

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
    (report,) = _reports(found, read_timeout(timeout))
    return report


def check_all(sources: Iterable[str | os.PathLike[str]], seconds: float) -> Iterator[Report]:
    """The reports on several files in order. All are loaded first, so bad input shows at once."""
    yield from _reports([found for source in sources for found in load(source)], seconds)


def _reports(derivations: Sequence[tuple[str, Derivation]], seconds: float) -> Iterator[Report]:
    """Judge steps side by side, each as soon as those that it may use have their verdicts."""
    runs = [_Run(name, derivation) for name, derivation in derivations]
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
                running[pool.submit(run.judge, line, seconds)] = run
            report_progress(f"checking {runs[0].name}", total - len(waiting) - len(running), total)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                step = future.result()
                running.pop(future).steps[step.label] = step
            while runs and len(runs[0].steps) == len(runs[0].lines):
                yield runs.pop(0).report()


class _Run:
    def __init__(self, name: str, derivation: Derivation) -> None:
        self.name, self.derivation = name, derivation
        self.lines = dict(derivation._lines)
        self.steps: dict[str, Step] = {}
        if not self.lines:
            raise InputError(f"{name} has no steps; add one with step(label, statement)")

    def is_ready(self, line: Line) -> bool:
        needed = line.earlier if line.uses is None else [use.label for use in line.uses]
        # A correction waits for its misprint, with which it may share a costly value.
        return all(
            label in self.steps for label in filter(None, [line.continues, line.corrects, *needed])
        )

    def judge(self, line: Line, seconds: float) -> Step:
        try:
            return _checked(line, self.lines, self.steps, seconds)
        except InputError as error:
            raise InputError(f"{self.name}, {line.label}: {error}") from None

    def report(self) -> Report:
        source, steps = self.derivation, tuple(self.steps[label] for label in self.lines)
        return Report(
            self.name, source.title, source.source, steps, tuple(source._entries), source._notation
        )


def _checked(
    line: Line, lines: Mapping[str, Line], steps: Mapping[str, Step], seconds: float
) -> Step:
    if line.role == "cited":
        judgement = Judgement("cited", line.why.replace("`", ""))
    elif line.computed:
        judgement = _computed(line, seconds)
    else:
        task = task_for(line, lines, steps, seconds)
        judgement = qualified(
            worker.run(task), line.scope, [task.claim.statement, *task.lemmas.values()]
        )
    named = [use.label for use in line.uses] if line.uses is not None else list(judgement.used)
    rests_on = (
        ()
        if judgement.verdict == "refuted"
        else tuple(dict.fromkeys(filter(None, [line.continues, *named])))
    )
    cites = {
        label
        for each in rests_on
        for label in ([each] if lines[each].role == "cited" else []) + list(steps[each].cites)
    }
    stated = any(lines[label].statement for label in cites)
    if judgement.verdict == "proved" and stated and not judgement.is_consistent:
        words = "{}. The cited premises were not shown to be consistent"
        judgement = replace(judgement, evidence=sentence(words, judgement.evidence))
    judgement = _no_stronger_than(judgement, [steps[label] for label in rests_on])
    step = Step(
        line.label,
        statement_text(line),
        judgement.verdict,
        judgement.evidence,
        line.role == "printed",
        rests_on,
        tuple(label for label in lines if label in cites),
        Counterexample.of(judgement.witness, line.scope.symbols),
        judgement.left,
        judgement.right,
    )
    if line.statement and not line.computed:
        step._state(line.statement, line.scope)
    return step


def _no_stronger_than(judgement: Judgement, beneath: Sequence[Step]) -> Judgement:
    for step in sorted(beneath, key=lambda each: each.verdict == "supported"):
        if step.verdict not in _SOUND and judgement.verdict != "unknown":
            words = "it rests on {}, which is {}; apart from that, {}: {}"
            evidence = sentence(
                words, step.label, step.verdict, judgement.verdict, judgement.evidence
            )
            return Judgement("supported" if step.verdict == "supported" else "unknown", evidence)
    return judgement


def _computed(line: Line, seconds: float) -> Judgement:
    statement = line.computed
    try:
        with reporting_errors():
            if isinstance(statement, computed.Instances):
                return computed.judge_instances(statement)
            if statement and not statement.is_expression():
                return computed.judge_value(statement)
    except PrecisionError as error:
        return Judgement("unknown", str(error))
    if statement is None or line.statement is None:
        return Judgement("unknown", "there is nothing to compute")
    return computed.judge_expression(statement, line.statement, seconds)


def task_for(
    line: Line, lines: Mapping[str, Line], steps: Mapping[str, Step], seconds: float
) -> Task:
    """The claim that a line makes, with the lemmas for its proof and the premises of its model."""
    claim = line.scope.claim.stating(line.statement or Claim().statement)
    earlier = {
        label: binding_none_of(found, claim.randoms)
        for label in line.earlier
        if (found := lines[label].conclusion) and not lines[label].redeclared_in(line.scope)
    }
    premises = {
        label: binding_none_of(cited, claim.randoms)
        for label in earlier
        if lines[label].role == "cited" and (cited := lines[label].statement)
    }
    refuse_tied_variables(claim.assuming(*premises.values()))
    usable = {
        label: node
        for label, node in earlier.items()
        if label in steps and steps[label].verdict in (*_SOUND, "supported")
    }
    if line.uses is None:
        # The weaker come first, and are the first that a proof tries to do without.
        chosen = sorted(
            connected(claim.statement, usable), key=lambda label: steps[label].verdict in _SOUND
        )
        lemmas = {label: usable[label] for label in chosen}
    else:
        named = (
            use
            for use in line.uses
            if use.label in earlier and steps[use.label].verdict != "refuted"
        )
        lemmas = {use.text: _specialised(earlier[use.label], use) for use in named}
    for label, lemma in list(lemmas.items()):
        moved = _moved(claim.statement, *lemmas.values()) | _arguments(lemma) - free_names(
            claim.statement
        )
        if label in lines and (general := _generalised(lemma, label, moved, lines, steps)):
            lemmas[label] = Node("and", (general, lemma))
    relevant = {x: premises[x] for x in connected(claim.statement, premises, claim.ties())}
    known = {label: node for label, node in usable.items() if steps[label].verdict in _SOUND}
    beneath = _beneath([use.label for use in line.uses or ()], steps)
    grounds = {label: node for label, node in usable.items() if label in beneath}
    aim: Aim = "refutation" if line.role == "printed" else "verdict"
    task = Task(
        claim, seconds, lemmas, line.uses is None, relevant, line.examples, aim, grounds, known
    )
    return _with_later_lines(replace(task, in_force=tuple(premises.values())), line, lines)


def _with_later_lines(task: Task, line: Line, lines: Mapping[str, Line]) -> Task:
    """They may help to refute a step, and never to prove it.

    A citation in a section that starts later holds only there, so it is left out.
    """
    later = [each for each in lines.values() if line.label in each.earlier]
    cited = {
        each.label: each.statement
        for each in later
        if each.role == "cited"
        and each.statement
        and (each.section, each.scope.claim) == (line.section, line.scope.claim)
    }
    near = (*(lines[label] for label in line.earlier), line, *later)
    proposals = tuple(each.conclusion for each in near if each.conclusion)
    return replace(task, later=cited, proposals=proposals)


def _moved(*statements: Node) -> set[str]:
    """The variables of the derivatives, limits, sums and integrals, and the quantified ones."""
    parts = [part for statement in statements for part in statement.walk()]
    derivatives = {part.args[1].text for part in parts if part.is_call("Derivative")}
    return derivatives.union(filter(None, map(bound_name, parts)))


def _arguments(statement: Node) -> set[str]:
    """The variables of its generating functions and transforms."""
    series = (x for x in statement.walk() if x.is_call("Sum", "Integral") and applied_names(x))
    return set().union(*(free_names(x) for x in series if name("oo") in outer_args(x)))


def _generalised(
    lemma: Node, label: str, moved: set[str], lines: Mapping[str, Line], steps: Mapping[str, Step]
) -> Node | None:
    """A step that was proved for any z, as a statement for all z, where z is a moved variable.

    No citation beneath it may speak of that z. What was assumed of z becomes its condition.
    """
    setting = lines[label].scope.claim
    cited = [
        lines[each].statement
        for each in (label, *steps[label].cites)
        if lines[each].role == "cited"
    ]
    fixed = setting.randoms.union(setting.matrix_names(), *map(free_names, filter(None, cited)))
    variables = sorted(moved & free_names(lemma) - fixed)
    conditions = [each for each in setting.assumptions if free_names(each).intersection(variables)]
    shapes = (size for each in setting.matrices for size in each.shape)
    if (
        not variables
        or not applied_names(lemma)
        or any(free_names(x).intersection(variables) for x in shapes)
    ):
        return None
    if any(
        each.is_call("ForAll", "Implies") or free_names(each) & setting.randoms
        for each in conditions
    ):
        return None
    for each in conditions:
        lemma = call("Implies", each, lemma)
    for variable in variables:
        ends = (Node("neg", (name("oo"),)), name("oo")) * (variable in setting.integers)
        lemma = call("ForAll", lemma, Node("list", (name(variable), *ends)))
    return lemma


def _beneath(labels: Iterable[str], steps: Mapping[str, Step]) -> set[str]:
    """The steps that these rest on, at any remove."""
    found: set[str] = set()
    while labels := {each for label in labels for each in steps[label].rests_on} - found:
        found.update(labels)
    return found


def _specialised(statement: Node, use: Use) -> Node:
    """The instance of a quantified statement that `use` names."""
    if not use.values or not statement.is_call("ForAll"):
        return statement
    body, (variable, *ends) = statement.args[0], statement.args[1].args
    rest = replace(
        use, values={key: value for key, value in use.values.items() if key != variable.text}
    )
    # The values speak of the free names, so they go in last, under names that nothing binds.
    aliases = {key: Node("name", text=f"{key}'") for key in use.values}
    if variable.text not in use.values:
        inner = statement.with_args(
            _specialised(body, replace(use, values=aliases)), statement.args[1]
        )
        return substitute(inner, {alias.text: use.values[key] for key, alias in aliases.items()})
    value = use.values[variable.text]
    body = _specialised(substitute(body, {variable.text: value}), rest)
    guards = [Node("=", (call("im", value), Node("number", text="0")))]
    if ends:
        guards.append(Node("=", (call("floor", value), value)))
        guards += within(value, ends)
    for guard in reversed(guards):
        body = call("Implies", guard, body)
    return body
