"""Links that are no comparison of two numbers: orders of growth, limits and written matrices.

Points cannot test them, so each goes to the prover as a claim, without the text's definitions.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from symq.errors import InputError
from symq.manuscripts.inquiry.grounding import grounded
from symq.manuscripts.links import Link
from symq.manuscripts.notation.definitions import subject_of
from symq.manuscripts.notation.numerals import is_decimal
from symq.manuscripts.notation.unknowns import INDEX_LETTERS, ZERO, binary, shown
from symq.manuscripts.questions import Answer, Question, unchecked
from symq.proof.claims.claim import Claim, Function
from symq.proof.claims.scope import Scope
from symq.proof.claims.tasks import Task
from symq.proof.run import worker
from symq.proof.run.cache import Cache
from symq.syntax.tree import Node, applied_names, free_names, name, names_in

ALONE = "an order of growth, a limit or a written matrix that its two sides alone do not settle"


def claimed(link: Link, seconds: float, cache: Cache) -> Answer | None:
    """None for any other link."""
    claims = link.statement.claims.get(link.position.link) if link.statement else None
    if not claims or not seconds:
        return None
    # Beside a written matrix, a capital or a bold letter may be a matrix too.
    may_be_matrix = any(re.match("[A-Zπ]|.*vec", each) for each in names_in(claims[0]))
    if subject_of(_sides(claims[0])[0]) or (may_be_matrix and claims[0].has_call("Matrix")):
        return replace(unchecked(ALONE), reading=str(shown(claims[0])))
    task = Task(Claim(), 2 * seconds, judge=partial(_answer, claims, seconds))
    found = cache.answer(Question(claims), seconds, lambda: worker.ask(task))
    return found if isinstance(found, Answer) else unchecked(ALONE, found.evidence)


def _sides(claim: Node) -> tuple[Node, ...]:
    return claim.args[0].args if claim.is_call("As") else claim.args


def _answer(claims: tuple[Node, ...], seconds: float, _: Task, __: Callable[..., None]) -> Answer:
    from symq.proof.run.judging import judge  # only the child needs SymPy and Z3
    from symq.proof.trusted.terms.atoms import Unproved
    from symq.proof.trusted.verdicts.by_entries import by_entries

    failures, reading = [], str(shown(claims[0]))
    for written in claims:
        tree = grounded(written).relation
        fixed = sorted(free_names(tree))
        claim = Claim(
            assumptions=tuple(binary(">", name(each), ZERO) for each in fixed),
            integers=INDEX_LETTERS & {*fixed},
            functions=tuple(Function(x, "smooth", False) for x in sorted(applied_names(tree))),
        )
        try:
            claim = claim.stating(Scope(claim).meaning(tree))
            found = judge(by_entries(Task(claim, seconds / len(claims))), lambda _: None)
        except (InputError, Unproved):
            return replace(unchecked(ALONE), reading=reading)
        if found.verdict == "proved":
            proviso = f"for fixed numbers {', '.join(fixed)} > 0: " * bool(fixed)
            return Answer("proved", f"{proviso}{found.evidence}", reading=str(shown(written)))
        failures += [str(found.evidence)] * (found.verdict == "refuted")
    left, right = map(names_in, _sides(claims[0]))
    # The text may tie its names together, so even then a failure is only a warning.
    is_closed = left == right and not any(
        is_decimal(x) or x.head == "apply" for x in claims[0].walk()
    )
    warning = (
        f"it fails as read: {failures[0]}" if is_closed and len(failures) == len(claims) else ""
    )
    return replace(unchecked(ALONE), reading=reading, warning=warning)
