"""The terms that the rules work on: SymPy arithmetic over atoms that SymPy cannot evaluate.

Symbols carry no SymPy assumptions, so its automatic rewriting is valid for all complex numbers.
Whatever depends on a sign or a branch is decided by a `Context`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from types import UnionType
from typing import NamedTuple, Self, TypeAlias, TypeVar, overload

import sympy

from symq.proof.trusted.terms.expressions import Function, Symbol
from symq.proof.trusted.terms.expressions import Term as Term
from symq.syntax.from_sympy import from_sympy
from symq.syntax.sentences import Sentence, sentence
from symq.syntax.symbolic import inert_function
from symq.syntax.tree import RELATION_SIGNS, Node, fresh_name

Signs: TypeAlias = frozenset[int]
Question: TypeAlias = tuple[Term, Signs]  # does this term have one of these signs?
_Atom = TypeVar("_Atom", bound=Term)

ANY = frozenset({-1, 0, 1})
POSITIVE, VANISHING, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONNEGATIVE, NONZERO, NONPOSITIVE = ANY - NEGATIVE, ANY - VANISHING, ANY - POSITIVE
SIGNS = {relation: frozenset(signs) for relation, signs in RELATION_SIGNS.items()}
RELATION_OF = {signs: relation for relation, signs in SIGNS.items()}

CACHE_SIZE = 50_000

ZERO: Term = sympy.S.Zero
ONE: Term = sympy.S.One


class Remark(NamedTuple):
    """Words with a `{}` for each subject: a term, a question, a tree or text.

    Most remarks are never shown, so they are put into words only on request.
    """

    words: str
    subjects: tuple[object, ...] = ()

    def sentence(self) -> Sentence:
        return sentence(self.words, *map(_subject, self.subjects))


def _subject(subject: object) -> object:
    if isinstance(subject, tuple):
        return relation_tree(*subject)
    return to_tree(subject) if isinstance(subject, sympy.Basic) else subject


class Unproved(Exception):
    """A rule does not apply. `wanted` is the side condition that would have let it."""

    def __init__(self, words: str, *subjects: object, wanted: Question | None = None) -> None:
        self.reason = Remark(words, subjects)
        self.wanted = wanted

    def __str__(self) -> str:
        return self.reason.sentence()


class NotRead(Unproved):
    """A side of the statement was not even shown to be defined."""

    @classmethod
    def because(cls, failure: Unproved) -> NotRead:
        return cls(failure.reason.words, *failure.reason.subjects, wanted=failure.wanted)


@cache
def times(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second)


class RGamma(Function):
    """1/gamma(z). It is entire, so RGamma(z) = z RGamma(z + 1) needs no side condition."""


class IsPositive(Function):
    """1 where the argument is positive, else 0."""


class IsZero(Function):
    """1 where the argument is zero, else 0."""


class Floor(Function):
    pass


class BoundVariable(Symbol):
    """The variable of a context. It is never equal to a user's symbol, whatever its letter."""

    letter: str
    depth: int

    @classmethod
    def at_depth(cls, depth: int, letter: str) -> Term:
        variable = cls(f"~{depth:03}{letter}")  # the name puts inner variables last when sorted
        variable.letter, variable.depth = letter, depth
        return variable


class AtomVariable(BoundVariable):
    """The variable of a `Binder`. Its depth counts the binders nested in the kernel."""

    @classmethod
    def at_depth(cls, depth: int, letter: str = "k") -> Term:
        variable = cls(f"#{depth}")
        variable.letter, variable.depth = letter, depth
        return variable


class Binder(Function):
    """An atom `(kernel, variable, ...)` that binds its variable.

    The variable depends only on the depth of the kernel, so equal atoms are identical. It is deeper
    than that of every binder in the kernel, so no binder shadows another.
    """

    @classmethod
    def eval(cls, kernel: Term, variable: Term, *rest: Term) -> None:
        """SymPy calls this for each new atom, however it is made."""
        if nesting_of(kernel) >= variable.depth:
            raise Unproved("one sum, integral or expectation would hide the variable of another")

    @classmethod
    @lru_cache(CACHE_SIZE)
    def over(cls, kernel: Term, variable: Term, *rest: Term) -> Self:
        depth, others = nesting_of(kernel) + 1, symbols_of(kernel) - {variable}
        while AtomVariable.at_depth(depth) in others:  # it belongs to a binder around this one
            depth += 1
        bound = AtomVariable.at_depth(depth)
        return cls(kernel.xreplace({variable: bound}), bound, *rest)

    def _xreplace(self, rule: Mapping[Term, Term]) -> tuple[Term, bool]:
        """SymPy's `xreplace`, which must neither replace the variable nor let it capture."""
        kernel, variable, *rest = self.args
        if self in rule or not any(_may_clash(*pair, variable) for pair in rule.items()):
            return super()._xreplace(rule)
        stand_in = sympy.Dummy()
        kernel = self.at(stand_in).xreplace(rule)
        atom = self.over(kernel, stand_in, *(end.xreplace(rule) for end in rest))
        return atom, atom != self

    @lru_cache(CACHE_SIZE)  # noqa: B019  (atoms are kept by SymPy's cache as well)
    def at(self, value: Term) -> Term:
        return self.args[0].xreplace({self.args[1]: value})

    @property
    def free_symbols(self) -> set[Term]:
        return set().union(*(arg.free_symbols for arg in self.args)) - {self.args[1]}


@lru_cache(CACHE_SIZE)
def nesting_of(term: Term) -> int:
    """The depth of the deepest variable that is bound in the term."""
    own = term.args[1].depth if isinstance(term, Binder) else 0
    return max(own, 0, *map(nesting_of, term.args))


def _may_clash(old: Term, new: Term, variable: Term) -> bool:
    return any(nesting_of(each) or depends(each, variable) for each in (old, new))


class SumAtom(Binder):
    """(kernel, k, low, high): a convergent sum with high >= low - 1."""


class IntegralAtom(Binder):
    """(kernel, x, low, high): a convergent integral of a kernel that is continuous inside."""


class ExpectationAtom(Binder):
    """(kernel, w): the finite expectation of a kernel, which has the outcome w only as in X(w)."""


@dataclass(frozen=True)
class RandomVariable:
    """A function of the outcome. It is at least 0 unless it is signed."""

    name: str
    signed: bool = False
    whole: bool = False

    def __call__(self, outcome: Term) -> RandomValue:
        return _value_class(self)(outcome)


class RandomValue(Function):
    """X(w), the value of a random variable at an outcome."""

    variable: RandomVariable


@cache
def _value_class(variable: RandomVariable) -> type[RandomValue]:
    # The "!" sorts it first, so that the normal form of an event is X > x and not x < X.
    label = "!" + "|".join(map(str, vars(variable).values()))
    return sympy.FunctionClass(label, (RandomValue,), {"variable": variable})


@dataclass(frozen=True)
class Unspecified:
    """A function of which only the regularity is known, or a partial derivative of one."""

    name: str
    regularity: str  # as in `claims.Function`, or "bounded" or "vanishing" for a remainder
    complex_valued: bool = False
    derivatives: tuple[int, ...] = ()  # the positions differentiated, sorted

    def derivatives_left(self) -> float:
        return {"smooth": math.inf, "differentiable": 1}.get(self.regularity, 0) - len(
            self.derivatives
        )

    def __call__(self, *args: Term) -> Applied:
        return _applied_class(self)(*args)


class Applied(Function):
    function: Unspecified


@cache
def _applied_class(function: Unspecified) -> type[Applied]:
    # SymPy orders and hashes classes by name, so the name holds every field.
    label = "|".join(map(str, vars(function).values()))
    return sympy.FunctionClass(label, (Applied,), {"function": function})


@lru_cache(CACHE_SIZE)
def symbols_of(term: Term) -> frozenset[Term]:
    return frozenset(term.free_symbols)


@lru_cache(CACHE_SIZE)
def sort_key(term: Term) -> str:
    """An order of terms that is the same in every run."""
    if not term.args:
        return str(term)
    return f"{type(term).__name__}({','.join(map(sort_key, term.args))})"  # printing is slow


def depends(term: Term, variable: Term) -> bool:
    return variable in symbols_of(term)


def is_constant(term: Term) -> bool:
    return not symbols_of(term) and not term.has(Applied, Binder)


def is_infinite(term: Term) -> bool:
    """For terms that may be large, on which SymPy's own test asks for many other properties."""
    return bool(term.has(sympy.oo, -sympy.oo, sympy.zoo) and term.is_infinite)


def distance(low: Term, high: Term) -> Term:
    """high - low, where either may be infinite."""
    return high if is_infinite(high) else -low if is_infinite(low) else high - low


@lru_cache(CACHE_SIZE)
def is_real(term: Term) -> bool:
    """The constructors make a complex value only from I or a complex-valued function."""
    return not term.has(sympy.I) and not any(
        atom.function.complex_valued for atom in term.atoms(Applied)
    )


@overload
def free_atoms(term: Term, kind: type[_Atom]) -> Iterator[_Atom]: ...
@overload
def free_atoms(term: Term, kind: UnionType) -> Iterator[Term]: ...
def free_atoms(term: Term, kind: type[Term] | UnionType) -> Iterator[Term]:
    """The atoms of a kind that do not stand under a binder."""
    if isinstance(term, kind):
        yield term
    if not isinstance(term, Binder):
        for arg in term.args:
            yield from free_atoms(arg, kind)


def sums_and_integrals(term: Term) -> Iterator[Binder]:
    """Those that do not stand under another binder."""
    return (atom for atom in free_atoms(term, Binder) if not isinstance(atom, ExpectationAtom))


def to_tree(term: Term) -> Node:
    """A term in the notation of claims."""
    taken = {each.name for each in term.atoms(sympy.Symbol)}
    taken |= {each.variable.name for each in term.atoms(RandomValue)}
    letters: dict[Term, Term] = {}
    for variable in sorted(symbols_of(term), key=str):
        if isinstance(variable, BoundVariable):
            letters[variable] = _new_symbol([variable.letter], taken)
            taken.add(letters[variable].name)
    return from_sympy(_ordinary(term, letters, taken))


def _new_symbol(letters: Sequence[str], taken: set[str]) -> Term:
    free = (letter for letter in letters if letter not in taken)
    return sympy.Symbol(next(free, None) or fresh_name(letters[0], taken))


def _ordinary(term: Term, letters: dict[Term, Term], taken: set[str]) -> Term:
    if term.is_Symbol:
        return letters.get(term, term)
    if isinstance(term, ExpectationAtom):
        return inert_function("Expectation")(_ordinary(term.args[0], letters, taken))
    if isinstance(term, RandomValue):
        return sympy.Symbol(term.variable.name)
    if isinstance(term, Binder):
        is_sum = isinstance(term, SumAtom)
        variable = _new_symbol("kjinm" if is_sum else "xtuyv", taken)
        kernel = _ordinary(
            term.args[0], letters | {term.args[1]: variable}, taken | {variable.name}
        )
        span = sympy.Tuple(variable, *(_ordinary(end, letters, taken) for end in term.args[2:]))
        return inert_function("Sum" if is_sum else "Integral")(kernel, span)
    if term is sympy.EulerGamma:
        return sympy.Symbol("EulerGamma")
    args = [_ordinary(arg, letters, taken) for arg in term.args]
    if isinstance(term, RGamma):
        return 1 / inert_function("factorial")(args[0] - 1)
    if isinstance(term, IsPositive | IsZero):
        relation = sympy.Gt if isinstance(term, IsPositive) else sympy.Eq
        return inert_function("Indicator")(relation(args[0], 0, evaluate=False))
    if isinstance(term, Applied):
        return _ordinary_derivative(term.function, args, taken)
    if isinstance(term, Floor | sympy.polygamma):
        return inert_function(type(term).__name__.lower())(*args)
    return term.func(*args) if args else term


def _ordinary_derivative(function: Unspecified, args: list[Term], taken: set[str]) -> Term:
    """As a user writes it: `Derivative(f(x), x)`, inside `Subs` where the place is no variable."""
    variables = list(args)
    for position in set(function.derivatives):
        if not args[position].is_Symbol or sum(arg.has(args[position]) for arg in args) > 1:
            variables[position] = _new_symbol("xtuyv", taken | set(map(str, variables)))
    result = sympy.Function(function.name)(*variables)
    for position, order in Counter(function.derivatives).items():
        result = inert_function("Derivative")(result, variables[position], *[order] * (order > 1))
    for variable, place in zip(variables, args, strict=True):
        result = result if variable == place else inert_function("Subs")(result, variable, place)
    return result


def relation_tree(term: Term, signs: Signs) -> Node:
    """`term` compared with zero, with its negative parts moved to the right."""
    parts = sympy.Add.make_args(term)
    right = -sympy.Add(*(part for part in parts if part.as_coeff_Mul()[0] < 0))
    left = term + right
    if is_constant(left) and not is_constant(right):
        left, right, signs = right, left, times(signs, NEGATIVE)
    return Node(RELATION_OF[signs], to_tree(sympy.Tuple(left, right)).args)
