"""What is known of the matrices in one proof, and what the rules ask of the search."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

import sympy

from symq.proof.trusted.matrices.words import Analytic, Given, Polynomial, Word
from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import VANISHING, BoundVariable, Term, Unproved
from symq.proof.trusted.terms.context import Context
from symq.syntax.shapes import NUMBER, Shape
from symq.syntax.tree import free_names

_SEAL = object()


@dataclass(frozen=True, eq=False)
class Zero:
    """A polynomial that is shown to be the zero matrix wherever the assumptions hold."""

    polynomial: Polynomial
    seal: object

    def __post_init__(self) -> None:
        if self.seal is not _SEAL:
            raise TypeError("only the rules for matrices show that one is zero")


def shown(polynomial: Polynomial) -> Zero:
    """For the rules of this package alone."""
    return Zero(polynomial, _SEAL)


Multiple = tuple[Term, Word, Zero, Word]  # coefficient * left word * zero * right word


class Reducer(Protocol):
    def cancelling(self, polynomial: Polynomial) -> Zero:
        """A zero that leaves as little as possible when it is taken from the polynomial."""

    def exhaust(self) -> None:
        """Look for the equations between numbers that follow from those between matrices."""


@dataclass
class Knowledge:
    """All of it holds throughout `context`, which binds no variable."""

    context: Context
    reducer: Reducer = field(init=False)
    zeros: list[Zero] = field(default_factory=list)
    invertible: list[Polynomial] = field(default_factory=list)
    # A real variable for each 1 by 1 word, and for each spectral radius or the like.
    numbers: dict[tuple[str, Polynomial], Term] = field(default_factory=dict)
    # The value of such a function at a number, which its term may give as 0/0.
    at_number: dict[Analytic, Callable[[Term], Term]] = field(default_factory=dict)
    # A letter for each sum or integral that has no closed form, by its kernel and its range.
    totals: dict[tuple[Polynomial, tuple[Term, Term]], Polynomial] = field(default_factory=dict)
    # Linear maps on matrices of a shape that take only 0 to 0.
    injective: list[tuple[Shape, Callable[[Polynomial], Polynomial]]] = field(default_factory=list)

    def combination(self, multiples: Iterable[Multiple], like: Polynomial) -> Zero:
        """Multiples of zeros add up to a zero, here of the shape of `like`."""
        parts: list[tuple[Word, Term]] = []
        for coefficient, left, zero, right in multiples:
            product = zero.polynomial.between(left, right)
            if product.shape != like.shape:
                raise Unproved("the sizes of a sum do not fit")
            parts += product.times(self.defined(coefficient)).terms.items()
        return shown(Polynomial.total(like.shape, parts).simplified(self.context))

    def defined(self, term: Term) -> Term:
        if not self.context.in_scope(term):
            raise Unproved("a factor that should be constant is not")
        return functions.rebuild(term, self.context)

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """An equal polynomial that is as simple as the search can make it."""
        require_constant(polynomial)
        zero = self.reducer.cancelling(polynomial)
        return (polynomial - zero.polynomial).simplified(self.context)

    def variable(self, function: str, argument: Polynomial, text: str) -> Term:
        require_constant(argument)
        return self.numbers.setdefault((function, argument), sympy.Dummy(text))

    def naming(self, word: Word) -> Zero:
        """A 1 by 1 product, less the real number that stands for it."""
        if (product := Polynomial.of(*word)).shape != NUMBER:
            raise Unproved("{} is not a number", product.tree())
        if len(word) == 2 and all(isinstance(x, Given) and not x.matrix for x in word):
            size = word[0].shape.columns  # a row of ones times a column of ones
            names = {each: sympy.Symbol(each) for each in free_names(size)}
            value = self.context.rules.read(size, names, self.context)
        else:
            text = f"({product.tree()})" if len(word) > 1 else str(product.tree())
            value = self.variable("", product, text)
        return shown(product - Polynomial.scalar(value))

    def learn(self, zero: Zero) -> None:
        """No matrix is empty, so c times the identity is zero only if c is."""
        if zero.polynomial.is_scalar():
            self.context.learn(zero.polynomial.constant(), VANISHING)


def is_constant(polynomial: Polynomial) -> bool:
    return not any(isinstance(symbol, BoundVariable) for symbol in polynomial.symbols)


def require_constant(polynomial: Polynomial) -> None:
    if not is_constant(polynomial):
        raise Unproved("there is no rule for {} under this sum or operator", polynomial.tree())
