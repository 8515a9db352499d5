"""What is known at a place in a proof, and the signs that follow from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import sympy

from symq import clock
from symq.clock import OutOfTime
from symq.proof.trusted.terms.atoms import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    VANISHING,
    Applied,
    Binder,
    BoundVariable,
    Floor,
    IsPositive,
    IsZero,
    Question,
    RandomValue,
    RandomVariable,
    Remark,
    Signs,
    Term,
    Unproved,
    is_real,
    symbols_of,
    times,
)
from symq.proof.trusted.terms.formulas import Formula
from symq.proof.trusted.terms.kernels import Transform
from symq.proof.trusted.terms.quotients import Generator
from symq.syntax.tree import Node

if TYPE_CHECKING:
    from symq.proof.trusted.reading.hypotheses import Hypothesis
    from symq.proof.trusted.terms.hints import Hints

T = TypeVar("T")
COMPARING = "comparing with a convergent series"  # marks that work as busy
Body = Callable[[Term, "Context"], Term]  # builds a term at a value of its variable


@dataclass(frozen=True)
class Rules:
    """The side questions that a rule asks of the rules in the layers above it.

    The mathematics is circular: a sign may need a limit, and a limit needs signs. The modules are
    not, since every call upwards goes through here. `rules.py` supplies the answers.
    """

    decide_sign: Callable[[Term, Signs, Context], bool]
    comparison: Callable[[Term, Signs, Context], Formula]
    axioms: Callable[[Generator, Context], list[Formula]]
    pair_axioms: Callable[[Generator, Generator, Context], list[Formula]]
    read: Callable[[Node, Mapping[str, Term], Context], Term]
    rewrite: Callable[[Term, Context], Term]
    bounds: Callable[[Term, Context], list[Term]]
    is_assumed_defined: Callable[[Term, Context], bool]
    is_summable: Callable[[Body, Context], bool]
    summation: Callable[[Body, Term, Term, Context], Term]
    integral: Callable[[Body, Term, Term, Context], Term]
    expectation: Callable[[Body, Context], Term]
    restatements: Callable[[Sequence[Term], Term, Context], Iterator[list[Term]]]
    mean_by_law: Callable[[Term, Term, Context, Context, bool], Term | None]
    taylor_of_transform: Callable[[Binder, Transform, Term, int, Context], list[Term]]
    derivative_of_binder: Callable[[Binder, Term, Context], Term]


@dataclass
class ProofState:
    """What all the contexts of one proof share."""

    rules: Rules
    search: Hints
    deadline: float
    unfolds: bool = True  # whether a recurrence is used to rewrite, or only as an equation
    thorough: bool = True  # whether the costly rules for inequalities are tried
    remarks: list[Remark] = field(default_factory=list)  # the rules that were applied
    conditions: list[Question] = field(default_factory=list)
    doubts: list[Question] = field(default_factory=list)  # left open; worth a case split
    questions: int = 0  # counts those put to a context, whose answers may differ in another
    relations: int = 0  # how many were tried
    residue: Term | None = None  # what the equations left of the difference of the sides
    hypotheses: list[Hypothesis] = field(default_factory=list)
    values: dict[Term, Term] = field(default_factory=dict)  # of functions, as identities give them
    busy: set[object] = field(default_factory=set)  # what is being worked out, to stop loops
    randoms: tuple[RandomVariable, ...] = ()
    independent: tuple[frozenset[str], ...] = ()  # as in `Claim`
    # Each teaches a context one assumption, given the values of the random variables in it.
    almost_sure: list[Callable[[Mapping[str, Term], Context], object]] = field(default_factory=list)
    # The random variables that are almost surely equal to a term in the others.
    defined: dict[str, Callable[[Mapping[str, Term], Context], Term]] = field(default_factory=dict)
    mean_values: dict[Term, Term] = field(default_factory=dict)  # as assumed of expectations


def is_collecting(work: object) -> bool:
    """Whether it is the search for the axioms about an atom."""
    return isinstance(work, tuple) and work[0] == "axioms"


class Context:
    """A set of points: the values of the symbols that meet the facts here and in the parents."""

    def __init__(self, state: ProofState, parent: Context | None = None) -> None:
        self.state = state
        self.rules = state.rules
        self.parent = parent
        self.depth: int = parent.depth + 1 if parent else 0
        self.integers: set[Term] = set(parent.integers) if parent else set()
        self.variable: Term | None = None
        self.centre: Term | None = (
            None  # the point close to which the variable stays, if there is one
        )
        self.finite_range = True
        self.range_symbols: frozenset[Term] = frozenset()
        # Decides a sign that needs to hold only close to a point, or from some point on.
        self.locally: Callable[[Term, Signs, Context], bool] | None = None
        self.facts: list[Formula] = []
        self.equations: list[Term] = []
        self.restricted: set[Term] = set()  # the symbols of what is assumed here, and not derived
        self.built: set[Term] = set()  # sums, integrals and expectations known to be defined
        self.moments: dict[Binder, None] = {}  # expectations that show others to be finite
        self.means: dict[Binder, None] = {}  # the expectations taken here, before they were split
        self.memo: dict[object, Any] = {}
        self.lasting: dict[object, Any] = {}  # a `memo` that new facts do not clear
        self._known: dict[Term, Signs] = {}
        self._known_above: tuple[dict[Term, Signs], ...] = (self._known,)
        self._known_above += parent._known_above if parent else ()
        self._open: set[Question] = set()
        self._open_early: set[Question] = set()

    def lineage(self) -> Iterator[Context]:
        context: Context | None = self
        while context:
            yield context
            context = context.parent

    def in_scope(self, term: Term) -> bool:
        """Whether each bound variable in the term is bound here."""
        bound = {symbol for symbol in symbols_of(term) if isinstance(symbol, BoundVariable)}
        return not bound or bound <= {context.variable for context in self.lineage()}

    def home_of(self, term: Term) -> Context:
        """The outermost context from which only variables that the term lacks are bound."""
        context, symbols = self, symbols_of(term)
        while context.parent and (
            context.variable not in symbols if context.variable is not None else not context.facts
        ):
            context = context.parent
        return context

    def has_built(self, atom: Term) -> bool:
        return any(atom in context.built for context in self.lineage())

    def child(self) -> Context:
        return Context(self.state, self)

    def bind(self, name: str, *, integer: bool = False) -> tuple[Term, Context]:
        """A new variable, free to take any real (or integer) value in the context returned."""
        inner = self.child()
        inner.variable = BoundVariable.at_depth(inner.depth, name)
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

    def restricts(self, symbol: Term, outer: Context) -> bool:
        """Whether something that is assumed of the symbol here is not assumed in `outer`."""
        return any(symbol in each.restricted for each in self.lineage() if each.depth > outer.depth)

    def learn(self, term: Term, signs: Signs) -> None:
        self.restricted |= symbols_of(term)
        if (term == 0 and 0 in signs) or self._known.get(term) == signs:
            return
        if signs == VANISHING:
            self.equations.append(term)
        if is_real(term):
            self.learn_formula(self.rules.comparison(term, signs, self))
        self._known[term] = self._known.get(term, ANY) & signs

    def learn_sign(self, term: Term, signs: Signs) -> None:
        """Like `learn`, for a sign that was derived: what was worked out so far stays."""
        if not self.evident_signs(term) <= signs:
            self.facts.append(self.rules.comparison(term, signs, self))
            self._known[term] = self._known.get(term, ANY) & signs
            self._open.clear()
            self._open_early.clear()

    def known_signs(self) -> Iterator[Question]:
        for context in self.lineage():
            yield from context._known.items()

    def learn_formula(self, formula: Formula) -> None:
        self.facts.append(formula)
        self._open.clear()
        self._open_early.clear()
        self.memo.clear()

    def holds(self, term: Term, signs: Signs) -> bool:
        """Whether the sign of `term` is shown to be among `signs` at every point."""
        self.tick()
        if term.is_Rational:
            return self.evident_signs(term) <= signs
        if self.evident_signs(term) <= signs:
            return True
        if (term, signs) in self._open or not self.in_scope(term):
            return False
        # While the facts about an atom are being collected, a failure says nothing of later tries.
        is_early = term.has(Applied) and any(map(is_collecting, self.state.busy))
        if is_early and (term, signs) in self._open_early:
            return False
        self._open.add((term, signs))  # also ends a circular argument
        if not self.rules.decide_sign(term, signs, self):
            if is_early:
                self._open.discard((term, signs))
                self._open_early.add((term, signs))
            return False
        self._known[term] = self._known.get(term, ANY) & signs
        return True

    def signs(self, term: Term) -> Signs:
        """The signs that a real term may have."""
        if len(evident := self.evident_signs(term)) == 1:
            return evident
        for strict in (POSITIVE, NEGATIVE):
            if self.holds(term, strict | VANISHING):
                return next(
                    (each for each in (strict, VANISHING) if self.holds(term, each)),
                    strict | VANISHING,
                )
        return NONZERO if self.holds(term, NONZERO) else ANY

    def ask(self, term: Term, signs: Signs) -> bool | None:
        """True or False if it is the same at every point; else None, with a doubt noted."""
        if self.holds(term, signs):
            return True
        if self.holds(term, ANY - signs):
            return False
        self.state.doubts.append((term, signs))
        return None

    def ask_all(self, terms: list[Term], signs: Signs) -> bool:
        """Whether each term has one of the signs; every one that is open is noted as a doubt."""
        answers = [self.ask(term, signs) for term in terms]
        return all(answers)

    def require(self, term: Term, signs: Signs) -> None:
        if not self.ask(term, signs):
            raise Unproved("could not show {}", (term, signs), wanted=(term, signs))
        self.state.conditions.append((term, signs))

    def is_integer(self, term: Term) -> bool:
        self.state.questions += 1
        if term.is_Add or term.is_Mul:
            return all(map(self.is_integer, term.args))
        if term.is_Pow:
            return all(map(self.is_integer, term.args)) and (
                term.base == -1 or self.holds(term.exp, NONNEGATIVE)
            )
        if isinstance(term, Applied):
            return term.function.regularity == "integer"
        if isinstance(term, RandomValue):
            return term.variable.whole
        whole_valued = isinstance(term, Floor | IsPositive | IsZero)
        return bool(term.is_Integer or whole_valued or term in self.integers)

    def note(self, rule: str, *subjects: object) -> None:
        self.state.remarks.append(Remark(rule, subjects))

    def attempt(self, rule: Callable[[], T]) -> T | None:
        """The result of a rule, or None, with no trace in the evidence, if it does not apply."""
        marks = len(self.state.remarks), len(self.state.conditions)
        try:
            result = rule()
        except Unproved:
            result = None
        if result is None or result is False:
            del self.state.remarks[marks[0] :], self.state.conditions[marks[1] :]
        return result

    def probe(self, rule: Callable[[], T]) -> T | None:
        """Like `attempt`, but it leaves no evidence and no doubts even if the rule applies."""
        with self.quietly():
            return self.attempt(rule)

    def quietly(self) -> AbstractContextManager[None]:
        """Leave no evidence and no doubts, for work that is only a look ahead."""
        return _unrecorded(self.state.remarks, self.state.conditions, self.state.doubts)

    def without_inner_doubts(self) -> AbstractContextManager[None]:
        """Drop the doubts about the variables that are bound inside the block."""
        return _only_in_scope(self.state.doubts, self)

    def without_evidence(self) -> AbstractContextManager[None]:
        return _unrecorded(self.state.remarks, self.state.conditions)

    @contextmanager
    def working_on(self, subject: object) -> Iterator[None]:
        """Mark something as busy, so that it is not taken up again inside itself."""
        self.state.busy.add(subject)
        try:
            yield
        finally:
            self.state.busy.discard(subject)

    def free_level(self, work: object, count: int) -> object | None:
        """A mark for `working_on`, unless `count` such works are under way, one inside another."""
        marks = ((work, level) for level in range(count))
        return next((mark for mark in marks if mark not in self.state.busy), None)

    def tick(self) -> None:
        if clock.has_passed(self.state.deadline):
            raise OutOfTime

    def evident_signs(self, term: Term) -> Signs:
        if term.is_Rational:
            return frozenset({(term.p > 0) - (term.p < 0)})
        self.state.questions += 1
        signs = ANY
        for known in self._known_above:
            if known and term in known:
                signs &= known[term]
        if len(signs) < 2 or not is_real(term):
            return signs
        if isinstance(term, RandomValue) and not term.variable.signed:
            return signs & NONNEGATIVE
        if isinstance(term, sympy.exp) or term is sympy.pi or term is sympy.E:
            return POSITIVE
        if term.is_Pow and self.evident_signs(term.base) == POSITIVE:
            return POSITIVE
        if term.is_Mul:
            product = POSITIVE
            for factor in term.args:
                product = times(product, self.evident_signs(factor))
            return signs & product
        if term.is_Add:
            parts = [self.evident_signs(part) for part in term.args]
            for strict in (POSITIVE, NEGATIVE):
                if all(part <= strict | VANISHING for part in parts):
                    return signs & (strict if strict in parts else strict | VANISHING)
        return signs


@contextmanager
def _unrecorded(*records: list[Any]) -> Iterator[None]:
    marks = list(map(len, records))
    try:
        yield
    finally:
        for record, mark in zip(records, marks, strict=True):
            del record[mark:]


@contextmanager
def _only_in_scope(doubts: list[Question], context: Context) -> Iterator[None]:
    mark = len(doubts)
    try:
        yield
    finally:
        doubts[mark:] = [each for each in doubts[mark:] if context.in_scope(each[0])]
