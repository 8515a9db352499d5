"""The task that a step of a derivation sets: its claim, and the lines that bear on it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from symq.proof.claims.claim import Claim, connected, within
from symq.proof.claims.judgement import Judgement, Verdict
from symq.proof.claims.lines import Line, Use
from symq.proof.claims.tasks import Aim, Task
from symq.proof.claims.ties import refuse_tied_variables
from symq.syntax.sentences import listed, sentence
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

SOUND = ("proved", "cited")
_AIMS: dict[str, Aim] = {"step": "verdict", "printed": "refutation", "cited": "citation"}


class Judged(Protocol):
    """What later steps need to know of a line that has its verdict."""

    @property
    def label(self) -> str: ...

    @property
    def verdict(self) -> Verdict: ...

    @property
    def rests_on(self) -> tuple[str, ...]: ...

    @property
    def cites(self) -> tuple[str, ...]: ...

    @property
    def gaps(self) -> tuple[str, ...]: ...


def gaps_of(line: Line, judgement: Judgement, beneath: Sequence[Judged]) -> tuple[str, ...]:
    """The undecided steps that a step waits for. They include itself, unless it follows."""
    is_gap = judgement.verdict in ("unknown", "supported") and line.role == "step"
    own = [line.label] if is_gap and not line.computed else []
    return tuple(dict.fromkeys([*(gap for step in beneath for gap in step.gaps), *own]))


def no_stronger_than(judgement: Judgement, beneath: Sequence[Judged]) -> Judgement:
    weak = [step for step in beneath if step.verdict not in SOUND]
    if not weak or judgement.verdict == "unknown":
        return judgement
    step = min(weak, key=lambda each: (each.verdict == "supported", bool(each.gaps)))
    verdict: Verdict = "supported" if step.verdict == "supported" else "unknown"
    if judgement.verdict == "proved" and step.gaps:
        gaps = list(dict.fromkeys(gap for each in weak for gap in each.gaps))
        words = "it follows if the gaps {} hold: {}" if gaps[1:] else "it follows if {} holds: {}"
        return Judgement(verdict, sentence(words, listed(gaps), judgement.evidence))
    words = "it rests on {}, which is {}; apart from that, {}: {}"
    evidence = sentence(words, step.label, step.verdict, judgement.verdict, judgement.evidence)
    return Judgement(verdict, evidence)


def lines_beneath(
    line: Line, used: Iterable[str], lines: Mapping[str, Line], steps: Mapping[str, Judged]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The labels of the lines that a step rests on, and of the citations at any remove."""
    named = used if line.uses is None else (use.label for use in line.uses)
    rests_on = tuple(dict.fromkeys(filter(None, [line.continues, *named])))
    beneath = set(rests_on).union(*(steps[label].cites for label in rests_on))
    return rests_on, tuple(x for x in lines if x in beneath and lines[x].role == "cited")


def task_for(
    line: Line, lines: Mapping[str, Line], steps: Mapping[str, Judged], seconds: float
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
        if lines[label].role == "cited"
        and (cited := lines[label].statement)
        and not (label in steps and steps[label].verdict == "refuted")  # by a model
    }
    refuse_tied_variables(claim.assuming(*premises.values()))
    if model := line.scope.model:
        model.refuse_moved_means(claim.assuming(*premises.values()))
        # A constant has one meaning in all lines, or one could be used at a value that it lacks.
        claims = (x.scope.claim.stating(x.statement) for x in lines.values() if x.statement)
        claim = model.completed(claim, claims)
    links = [model.tie()] if model else []
    usable = {
        label: node
        for label, node in earlier.items()
        if label in steps and not _is_tainted(label, steps)
    }
    if line.uses is None:
        lemmas = {x: usable[x] for x in connected(claim.statement, usable, claim.ties() + links)}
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
    relevant = {x: premises[x] for x in connected(claim.statement, premises, claim.ties() + links)}
    known = {label: node for label, node in usable.items() if steps[label].verdict in SOUND}
    beneath = _beneath([use.label for use in line.uses or ()], steps)
    grounds = {label: node for label, node in usable.items() if label in beneath}
    aim = _AIMS[line.role]
    task = Task(
        claim, seconds, lemmas, line.uses is None, relevant, line.examples, aim, grounds, known
    )
    gaps = frozenset(lemmas.keys() - known.keys() if line.uses is None else ())
    task = replace(task, in_force=tuple(premises.values()), model=model, gaps=gaps)
    return _with_later_lines(task, line, lines)


def _is_tainted(label: str, steps: Mapping[str, Judged]) -> bool:
    """Whether a step is refuted, or rests on one that is. Any other is taken to hold."""
    return any(steps[each].verdict == "refuted" for each in (label, *_beneath([label], steps)))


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
    lemma: Node, label: str, moved: set[str], lines: Mapping[str, Line], steps: Mapping[str, Judged]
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
    if model := lines[label].scope.model:
        fixed |= model.parameters()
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


def _beneath(labels: Iterable[str], steps: Mapping[str, Judged]) -> set[str]:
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
