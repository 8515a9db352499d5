"""What is known at a place in a proof, and the signs that follow from it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import sympy

from symq.proof.core import algebra, solver
from symq.proof.core.terms import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Applied,
    Floor,
    IsPositive,
    IsZero,
    OutOfTime,
    Question,
    Signs,
    Term,
    Unproved,
    is_real,
    shown,
    symbols_of,
    times,
)

if TYPE_CHECKING:
    from symq.proof.core.hints import Hints
    from symq.proof.core.hypotheses import Hypothesis

T = TypeVar("T")


@dataclass
class Ledger:
    """What all the contexts of one proof share."""

    hints: Hints
    deadline: float
    thorough: bool = True  # whether the costly rules for inequalities are tried
    rules: list[str] = field(default_factory=list)
    conditions: list[Question] = field(default_factory=list)
    doubts: list[Question] = field(default_factory=list)  # left open; worth a case split
    hypotheses: list[Hypothesis] = field(default_factory=list)
    busy: set[Any] = field(default_factory=set)  # what is being worked out, to stop loops


class Context:
    """A set of points: the values of the symbols that meet the facts here and in the parents."""

    def __init__(self, ledger: Ledger, parent: Context | None = None) -> None:
        self.ledger = ledger
        self.parent = parent
        self.depth: int = parent.depth + 1 if parent else 0
        self.integers: set[Term] = set(parent.integers) if parent else set()
        self.variable: Term = None
        self.finite_range = True
        self.range_symbols: frozenset[Term] = frozenset()
        # Decides a sign that needs to hold only close to a point, or from some point on.
        self.locally: Callable[[Term, Signs, Context], bool] | None = None
        self.facts: list[solver.Formula] = []
        self.equations: list[Term] = []
        self.built: set[Term] = set()  # sums, integrals and expectations known to be defined
        self.memo: dict[Any, Any] = {}
        self._known: dict[Term, Signs] = {}
        self._open: set[Question] = set()

    def lineage(self) -> Iterator[Context]:
        context: Context | None = self
        while context:
            yield context
            context = context.parent

    def in_scope(self, term: Term) -> bool:
        """Whether each bound variable in the term is bound here."""
        bound = {symbol for symbol in symbols_of(term) if symbol.name[0] in "~#"}
        return not bound or bound <= {context.variable for context in self.lineage()}

    def has_built(self, atom: Term) -> bool:
        return any(atom in context.built for context in self.lineage())

    def child(self) -> Context:
        return Context(self.ledger, self)

    def bind(self, name: str, *, integer: bool = False) -> tuple[Term, Context]:
        """A new variable, free to take any real (or integer) value in the context returned."""
        inner = self.child()
        inner.variable = sympy.Symbol(f"~{inner.depth:03}{name.lstrip('~#0123456789') or 'k'}")
        inner.finite_range = False
        if integer:
            inner.integers.add(inner.variable)
        return inner.variable, inner

    def between(self, name: str, low: Term, high: Term, *, integer: bool) -> tuple[Term, Context]:
        """A new variable in a closed range of integers or an open range of reals."""
        variable, inner = self.bind(name, integer=integer)
        inner.finite_range = integer and low != -sympy.oo and high != sympy.oo
        inner.range_symbols = symbols_of(low) | symbols_of(high)
        if low != -sympy.oo:
            inner.learn(variable - low, NONNEGATIVE if integer else POSITIVE)
        if high != sympy.oo:
            inner.learn(high - variable, NONNEGATIVE if integer else POSITIVE)
        return variable, inner

    def learn(self, term: Term, signs: Signs) -> None:
        if (term == 0 and 0 in signs) or self._known.get(term) == signs:
            return
        if signs == ZERO:
            self.equations.append(term)
        if is_real(term):
            self.learn_formula(solver.comparison(term, signs, self))
        self._known[term] = self._known.get(term, ANY) & signs

    def learn_sign(self, term: Term, signs: Signs) -> None:
        """Like `learn`, for a sign that was derived: what was worked out so far stays."""
        if not self._evident_signs(term) <= signs:
            self.facts.append(solver.comparison(term, signs, self))
            self._known[term] = self._known.get(term, ANY) & signs
            self._open.clear()

    def known_signs(self) -> Iterator[Question]:
        for context in self.lineage():
            yield from context._known.items()

    def learn_formula(self, formula: solver.Formula) -> None:
        self.facts.append(formula)
        self._open.clear()
        self.memo.clear()

    def holds(self, term: Term, signs: Signs) -> bool:
        """Whether the sign of `term` is shown to be among `signs` at every point."""
        self.tick()
        if term.is_Rational:
            return self._evident_signs(term) <= signs
        if self._evident_signs(term) <= signs:
            return True
        if (term, signs) in self._open or not self.in_scope(term):
            return False
        self._open.add((term, signs))  # also ends a circular argument
        if not self._decide(term, signs):
            return False
        self._known[term] = self._known.get(term, ANY) & signs
        return True

    def signs(self, term: Term) -> Signs:
        """The signs that a real term may have."""
        if len(evident := self._evident_signs(term)) == 1:
            return evident
        for strict in (POSITIVE, NEGATIVE):
            if self.holds(term, strict | ZERO):
                return next(
                    (each for each in (strict, ZERO) if self.holds(term, each)), strict | ZERO
                )
        return NONZERO if self.holds(term, NONZERO) else ANY

    def ask(self, term: Term, signs: Signs) -> bool | None:
        """True or False if it is the same at every point; else None, with a doubt noted."""
        if self.holds(term, signs):
            return True
        if self.holds(term, ANY - signs):
            return False
        self.ledger.doubts.append((term, signs))
        return None

    def ask_all(self, terms: list[Term], signs: Signs) -> bool:
        """Whether each term has one of the signs; every one that is open is noted as a doubt."""
        answers = [self.ask(term, signs) for term in terms]
        return all(answers)

    def require(self, term: Term, signs: Signs) -> None:
        if not self.ask(term, signs):
            raise Unproved(f"could not show {shown(term, signs)}", (term, signs))
        self.ledger.conditions.append((term, signs))

    def is_integer(self, term: Term) -> bool:
        if term.is_Add or term.is_Mul:
            return all(map(self.is_integer, term.args))
        if term.is_Pow:
            return all(map(self.is_integer, term.args)) and (
                term.base == -1 or self.holds(term.exp, NONNEGATIVE)
            )
        if isinstance(term, Applied):
            return term.function.regularity == "integer"
        whole_valued = isinstance(term, Floor | IsPositive | IsZero)
        return bool(term.is_Integer or whole_valued or term in self.integers)

    def note(self, rule: str) -> None:
        self.ledger.rules.append(rule)

    def attempt(self, rule: Callable[[], T]) -> T | None:
        """The result of a rule, or None, with no trace in the evidence, if it does not apply."""
        marks = len(self.ledger.rules), len(self.ledger.conditions)
        try:
            result = rule()
        except Unproved:
            result = None
        if result is None or result is False:
            del self.ledger.rules[marks[0] :], self.ledger.conditions[marks[1] :]
        return result

    def quietly(self) -> AbstractContextManager[None]:
        """Leave no evidence and no doubts, for work that is only a look ahead."""
        return _unrecorded(self.ledger.rules, self.ledger.conditions, self.ledger.doubts)

    def without_evidence(self) -> AbstractContextManager[None]:
        return _unrecorded(self.ledger.rules, self.ledger.conditions)

    @contextmanager
    def working_on(self, subject: object) -> Iterator[None]:
        """Mark something as busy, so that it is not taken up again inside itself."""
        self.ledger.busy.add(subject)
        try:
            yield
        finally:
            self.ledger.busy.discard(subject)

    def tick(self) -> None:
        if time.monotonic() > self.ledger.deadline:
            raise OutOfTime

    def _evident_signs(self, term: Term) -> Signs:
        if term.is_Rational:
            return frozenset({(term.p > 0) - (term.p < 0)})
        signs = ANY
        for context in self.lineage():
            signs &= context._known.get(term, ANY)
        if len(signs) < 2 or not is_real(term):
            return signs
        if isinstance(term, sympy.exp) or term in (sympy.pi, sympy.E):
            return POSITIVE
        if term.is_Pow and self._evident_signs(term.base) == POSITIVE:
            return POSITIVE
        if term.is_Mul:
            product = POSITIVE
            for factor in term.args:
                product = times(product, self._evident_signs(factor))
            return signs & product
        if term.is_Add:
            parts = [self._evident_signs(part) for part in term.args]
            for strict in (POSITIVE, NEGATIVE):
                if all(part <= strict | ZERO for part in parts):
                    return signs & (strict if strict in parts else strict | ZERO)
        return signs

    def _decide(self, term: Term, signs: Signs) -> bool:
        if not is_real(term):
            return self._decide_complex(term, signs)
        coefficient, factors = algebra.factors(term, self)
        if coefficient == 0:
            return 0 in signs
        if len(factors) == 1 and factors[0][1] % 2 and factors[0] != (term, 1):
            wanted = times(signs, self._evident_signs(coefficient))
            return self.holds(factors[0][0], wanted | ZERO if factors[0][1] < 0 else wanted)
        if factors != [(term, 1)]:
            product = self._evident_signs(coefficient)
            for factor, power in factors:
                each = self.signs(factor) - (ZERO if power < 0 else frozenset())
                product = times(product, each if power % 2 else frozenset(map(abs, each)))
            if product <= signs:
                return True
        if solver.entails(self, term, signs):
            return True
        if (ratio := algebra.exponential_of_logs(term, self)) is not None:
            return self.holds(ratio - 1, signs)
        return self._holds_locally(term, signs)

    def _decide_complex(self, term: Term, signs: Signs) -> bool:
        if signs != NONZERO:
            return 0 in signs and algebra.is_zero(term, self)
        if isinstance(term, sympy.exp):
            return True
        if term.is_Mul or term.is_Pow:
            return all(
                self.holds(arg, signs) for arg in (term.args if term.is_Mul else [term.base])
            )
        parts = self.attempt(lambda: algebra.real_and_imaginary(term, self))
        return parts is not None and self.holds(parts[0] ** 2 + parts[1] ** 2, POSITIVE)

    def _holds_locally(self, term: Term, signs: Signs) -> bool:
        """Close enough for each of infinitely many values need not be close enough for all."""
        symbols = symbols_of(term)
        bounding: frozenset[Term] = frozenset()  # what the ranges of its indices depend on
        for context in self.lineage():
            if context.variable in symbols | bounding:
                if context.locally and context.variable not in bounding:
                    return context.locally(term, signs, self)
                if not context.finite_range:
                    return False
                bounding |= context.range_symbols
        return False


@contextmanager
def _unrecorded(*records: list[Any]) -> Iterator[None]:
    marks = list(map(len, records))
    try:
        yield
    finally:
        for record, mark in zip(records, marks, strict=True):
            del record[mark:]
