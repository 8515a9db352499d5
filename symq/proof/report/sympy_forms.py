"""What a `Decision` and a `Step` share: the statement and its counterexample, back in SymPy."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Judgement, Witness
from symq.proof.claims.scope import Scope
from symq.syntax.sentences import sentence
from symq.syntax.statements import unquantified
from symq.syntax.tree import Node, call, chained, free_names, name, number, substitute


class Stated:
    """A verdict on a statement that can be had in SymPy."""

    _stated: tuple[Node, Scope] | None = None

    def _state(self, statement: Node, scope: Scope) -> None:
        object.__setattr__(self, "_stated", (statement, scope))

    @property
    def relation(self) -> Any:
        """The statement in SymPy, with its abbreviations written out.

        It is in your own symbols where you gave any, and otherwise in plain ones. Its quantifiers
        and conditions are among the `assumptions`. It is None for a statement in words.

        >>> import symq
        >>> symq.prove("(x + 1)^2 = x^2 + 2*x + 1").relation
        Eq((x + 1)**2, x**2 + 2*x + 1)
        """
        if self._stated is None:
            return None
        return self._stated[1]._table().expression(_opened(*self._stated).statement)

    @property
    def assumptions(self) -> tuple[Any, ...]:
        """The SymPy conditions under which the `relation` was checked.

        >>> import symq
        >>> symq.prove("n^2 >= n", "n integer, n < 9").assumptions
        (Contains(n, Integers), n < 9)
        """
        if self._stated is None:
            return ()
        claim, table = _opened(*self._stated), self._stated[1]._table()
        whole = map(table.whole_number, sorted(claim.integers & claim.variables()))
        return (*whole, *map(table.expression, claim.assumptions))


def _opened(statement: Node, scope: Scope) -> Claim:
    # A quantified variable keeps its name, and loses what was assumed of a free namesake.
    hidden = {span.args[0].text for span in unquantified(statement)[1]} - free_names(statement)
    kept = (x for x in scope.claim.assumptions if not set() < free_names(x) <= hidden)
    return replace(scope.claim, statement=statement, assumptions=tuple(kept)).opened()


def qualified(judgement: Judgement, scope: Scope, statements: Iterable[Node]) -> Judgement:
    """The judgement, with what was taken for granted or lost on the way from SymPy."""
    if judgement.verdict == "proved" and (caveat := scope.caveat(statements)):
        return replace(judgement, evidence=sentence("{}. {}", judgement.evidence, caveat))
    known = scope.symbols.variables if scope.symbols else {}
    typed = [x.text for x in judgement.witness or () if x.head == "name" and x.text not in known]
    if judgement.verdict == "refuted" and scope.lost_assumption and typed:
        words = "it fails {}. But SymPy made an assumption True; if it was on {}, give it as text"
        return Judgement("unknown", sentence(words, judgement.evidence, " or ".join(typed)))
    return judgement


class Counterexample(dict[Any, Any]):
    """The exact values at which a statement fails. Pass it to SymPy's `subs`.

    A name gives a value as text, and a SymPy symbol or function gives it in SymPy. The keys are
    the names, unless you gave functions or symbols with assumptions, which `subs` cannot find by
    name; then the keys are those objects.
    """

    _source: tuple[Witness, Scope] = ({}, Scope())

    @classmethod
    def of(cls, witness: Witness | None, scope: Scope) -> Counterexample | None:
        if witness is None:
            return None
        made, symbols = cls(), scope.symbols
        made._source = witness, scope
        made.update(made.as_text() if symbols is None or symbols.are_plain() else made.as_sympy())
        return made

    def as_text(self) -> dict[str, str]:
        return {str(subject): str(value) for subject, value in self._source[0].items()}

    def as_sympy(self) -> dict[Any, Any]:
        """Variables with numbers, and functions with a `Lambda`. Laws are left out."""
        table = self._source[1]._table()
        values = {key: value for key, value in self._source[0].items() if isinstance(value, Node)}
        point = {key.text: value for key, value in values.items() if key.head == "name"}
        found: dict[Any, Any] = {}
        for subject, value in {**values, **_tabulated(values)}.items():
            fixed = {key: x for key, x in point.items() if name(key) not in subject.args}
            if free_names(subject) and subject.args:
                found.update([table.function(subject, substitute(value, fixed))])
            else:
                found[table.expression(subject)] = table.expression(substitute(value, fixed))
        return found

    def _forms(self, key: object) -> dict[Any, Any]:
        return self.as_text() if isinstance(key, str) else self.as_sympy()

    def __missing__(self, key: object) -> Any:
        return self._forms(key)[key]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self._forms(key)

    def get(self, key: object, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, dict):
            return NotImplemented
        return super().__eq__(other) is True or self._forms(next(iter(other), "")) == dict(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


def _tabulated(values: dict[Node, Node]) -> dict[Node, Node]:
    """Each function of which single values are given, as 0 elsewhere."""
    pieces: dict[Node, list[Node]] = {}
    for subject, value in values.items():
        if subject.args and not free_names(subject):
            head = subject.with_args(*(name(f"x{i + 1}") for i in range(len(subject.args))))
            places = (Node("=", pair) for pair in zip(head.args, subject.args, strict=True))
            here = chained("and", places)
            pieces.setdefault(head, []).append(Node("list", (value, here)))
    otherwise = Node("list", (number(0), name("True")))
    return {head: call("Piecewise", *found, otherwise) for head, found in pieces.items()}
