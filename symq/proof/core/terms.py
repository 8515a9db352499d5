"""The terms that the rules work on: SymPy arithmetic over atoms that SymPy cannot evaluate.

Symbols carry no SymPy assumptions, so its automatic rewriting is valid for all complex numbers.
Whatever depends on a sign or a branch is decided by a `Context`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeAlias

import sympy

from symq.syntax.symbolic import from_sympy
from symq.syntax.tree import Node

Term: TypeAlias = Any  # a sympy.Expr; SymPy ships no types
Signs: TypeAlias = frozenset[int]
Question: TypeAlias = tuple[Term, Signs]  # does this term have one of these signs?

ANY = frozenset({-1, 0, 1})
POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONNEGATIVE, NONZERO, NONPOSITIVE = ANY - NEGATIVE, ANY - ZERO, ANY - POSITIVE
SIGNS = {
    "=": ZERO, "!=": NONZERO, "<": NEGATIVE, "<=": NONPOSITIVE, ">": POSITIVE, ">=": NONNEGATIVE,
}  # fmt: skip
RELATION_OF = {signs: relation for relation, signs in SIGNS.items()}

CACHE_SIZE = 50_000

ONE, NIL = sympy.S.One, sympy.S.Zero
_Function: Any = sympy.Function


class Unproved(Exception):
    """A rule does not apply. `wanted` is the side condition that would have let it."""

    def __init__(self, reason: str, wanted: Question | None = None) -> None:
        super().__init__(reason)
        self.wanted = wanted


class NotRead(Unproved):
    """A side of the statement was not even shown to be defined."""


class OutOfTime(Exception):
    pass


def times(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second)


class RGamma(_Function):  # type: ignore[misc]
    """1/gamma(z). It is entire, so RGamma(z) = z RGamma(z + 1) needs no side condition."""


class IsPositive(_Function):  # type: ignore[misc]
    """1 where the argument is positive, else 0."""


class IsZero(_Function):  # type: ignore[misc]
    """1 where the argument is zero, else 0."""


class Floor(_Function):  # type: ignore[misc]
    pass


class Binder(_Function):  # type: ignore[misc]
    """An atom `(kernel, variable, ...)` that binds its variable.

    The variable is named after the depth of the kernel, so equal atoms are identical.
    """

    @classmethod
    def over(cls, kernel: Term, variable: Term, *rest: Term) -> Term:
        depth = max((int(inner.args[1].name[1:]) for inner in kernel.atoms(Binder)), default=0)
        bound = sympy.Symbol(f"#{depth + 1}")
        return cls(kernel.xreplace({variable: bound}), bound, *rest)

    def at(self, value: Term) -> Term:
        return self.args[0].xreplace({self.args[1]: value})

    @property
    def free_symbols(self) -> set[Term]:
        return set().union(*(arg.free_symbols for arg in self.args)) - {self.args[1]}


class Total(Binder):
    """(kernel, k, low, high): a convergent sum with high >= low - 1."""


class Area(Binder):
    """(kernel, x, low, high): a convergent integral of a kernel that is continuous inside."""


class Mean(Binder):
    """(kernel, x, X): the finite expectation of the kernel at the random variable X."""


@dataclass(frozen=True)
class Unspecified:
    """A function of which only the regularity is known, or a partial derivative of one."""

    name: str
    regularity: str  # as in `claims.Function`
    complex_valued: bool = False
    derivatives: tuple[int, ...] = ()  # the positions differentiated, sorted

    def derivatives_left(self) -> float:
        return {"smooth": math.inf, "differentiable": 1}.get(self.regularity, 0) - len(
            self.derivatives
        )

    def __call__(self, *args: Term) -> Term:
        return _applied_class(self)(*args)


class Applied(_Function):  # type: ignore[misc]
    function: Unspecified


@cache
def _applied_class(function: Unspecified) -> Any:
    # SymPy orders and hashes classes by name, so the name holds every field.
    label = "|".join(map(str, vars(function).values()))
    metaclass: Any = type(Applied)
    return metaclass(label, (Applied,), {"function": function})


@lru_cache(CACHE_SIZE)
def symbols_of(term: Term) -> frozenset[Term]:
    return frozenset(term.free_symbols)


def depends(term: Term, variable: Term) -> bool:
    return variable in symbols_of(term)


def distance(low: Term, high: Term) -> Term:
    """high - low, where either may be infinite."""
    return high if high.is_infinite else -low if low.is_infinite else high - low


@lru_cache(CACHE_SIZE)
def is_real(term: Term) -> bool:
    """The constructors make a complex value only from I or a complex-valued function."""
    return not term.has(sympy.I) and not any(
        atom.function.complex_valued for atom in term.atoms(Applied)
    )


def free_atoms(term: Term, kind: Any) -> Iterator[Term]:
    """The atoms of a kind that do not stand under a binder."""
    if isinstance(term, kind):
        yield term
    if not isinstance(term, Binder):
        for arg in term.args:
            yield from free_atoms(arg, kind)


def to_tree(term: Term) -> Node:
    """A term in the notation of claims."""
    return from_sympy(_ordinary(term))


def _ordinary(term: Term) -> Term:
    if term.is_Symbol:
        return sympy.Symbol(term.name.lstrip("~0123456789").replace("#", "k_"))
    if term is sympy.EulerGamma:
        return sympy.Symbol("EulerGamma")
    args = [_ordinary(arg) for arg in term.args]
    if isinstance(term, RGamma):
        return 1 / _Function("factorial")(args[0] - 1)
    if isinstance(term, IsPositive | IsZero):
        relation = sympy.Gt if isinstance(term, IsPositive) else sympy.Eq
        return _Function("Indicator")(relation(args[0], 0, evaluate=False))
    if isinstance(term, Mean):
        return _Function("Expectation")(args[0].xreplace({args[1]: args[2]}))
    if isinstance(term, Binder):
        name = "Sum" if isinstance(term, Total) else "Integral"
        return _Function(name)(args[0], sympy.Tuple(*args[1:]))
    if isinstance(term, Applied):
        marks = "".join(f"_{position + 1}" for position in term.function.derivatives)
        return _Function(f"D{marks}_{term.function.name}" if marks else term.function.name)(*args)
    if isinstance(term, Floor | sympy.polygamma):
        return _Function(type(term).__name__.lower())(*args)
    return term.func(*args) if args else term


def shown(term: Term, signs: Signs | None = None) -> str:
    """A term, or the statement that it has one of `signs`, for evidence."""
    return str(to_tree(term) if signs is None else relation_tree(term, signs))


def relation_tree(term: Term, signs: Signs) -> Node:
    """`term` compared with zero, with its negative parts moved to the right."""
    parts = sympy.Add.make_args(term)
    right = -sympy.Add(*(part for part in parts if part.as_coeff_Mul()[0] < 0))
    left = term + right
    if left.is_number and not right.is_number:
        left, right, signs = right, left, times(signs, NEGATIVE)
    return Node(RELATION_OF[signs], (to_tree(left), to_tree(right)))
