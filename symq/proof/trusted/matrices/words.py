"""Polynomials in matrices, which do not commute, with terms for coefficients.

A letter is a declared matrix or a function of a matrix, and a word is a product of letters.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import matmul

import sympy

from symq.proof.trusted.terms import algebra
from symq.proof.trusted.terms.atoms import ONE, ZERO, Term, Unproved, symbols_of, to_tree
from symq.proof.trusted.terms.context import Context
from symq.syntax.shapes import NUMBER, Matrix, Shape
from symq.syntax.tree import Node, applied, call, chained, fresh_name, name, number

MAX_WORDS = 3000
EIGENVALUE = sympy.Dummy("z")


@dataclass(frozen=True)
class Given:
    """A declared matrix, or a value or derivative of a declared function. None is ones(m)."""

    matrix: Matrix | None
    shape: Shape
    args: tuple[Term, ...] = ()
    order: int = 0
    is_transposed: bool = False


@dataclass(frozen=True)
class OfMatrix:
    """A function of a square matrix."""

    base: Polynomial

    @property
    def shape(self) -> Shape:
        return self.base.shape


@dataclass(frozen=True)
class Inverse(OfMatrix):
    pass


@dataclass(frozen=True)
class Exponential(OfMatrix):
    pass


@dataclass(frozen=True)
class Power(OfMatrix):
    exponent: Term  # a whole number; negative only if the base is invertible


@dataclass(frozen=True)
class Analytic(OfMatrix):
    """The function that `value`, a term in EIGENVALUE, continues to the spectrum of the base."""

    value: Term


Letter = Given | OfMatrix
Word = tuple[Letter, ...]  # the empty word is the identity


@dataclass(frozen=True)
class Polynomial:
    shape: Shape
    terms: Mapping[Word, Term]

    @staticmethod
    def of(*word: Letter) -> Polynomial:
        return Polynomial(Shape(word[0].shape.rows, word[-1].shape.columns), {word: ONE})

    @staticmethod
    def scalar(value: Term, size: Node = NUMBER.rows) -> Polynomial:
        """`value` times the identity."""
        return Polynomial(Shape(size, size), {(): value} if value != 0 else {})

    @staticmethod
    def total(shape: Shape, parts: Iterable[tuple[Word, Term]]) -> Polynomial:
        terms: dict[Word, Term] = {}
        for word, coefficient in parts:
            terms[word] = terms[word] + coefficient if word in terms else coefficient
            if len(terms) > MAX_WORDS:
                raise Unproved("a product of matrices has too many terms")
        return Polynomial(shape, {word: value for word, value in terms.items() if value != 0})

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __hash__(self) -> int:
        return self._hash

    def __add__(self, other: Polynomial) -> Polynomial:
        if self.shape != other.shape:
            raise Unproved("the sizes of a sum do not fit")
        return Polynomial.total(self.shape, (*self.terms.items(), *other.terms.items()))

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + other.times(-ONE)

    def __matmul__(self, other: Polynomial) -> Polynomial:
        if self.shape.columns != other.shape.rows:
            raise Unproved("the sizes of a product do not fit")
        pairs = ((u + v, a * b) for u, a in self.terms.items() for v, b in other.terms.items())
        return Polynomial.total(Shape(self.shape.rows, other.shape.columns), pairs)

    def times(self, factor: Term) -> Polynomial:
        return Polynomial.total(self.shape, ((w, factor * c) for w, c in self.terms.items()))

    def between(self, left: Word, right: Word) -> Polynomial:
        """The product left * self * right."""
        return reduce(matmul, (*map(Polynomial.of, left), self, *map(Polynomial.of, right)))

    def identity(self) -> Polynomial:
        return Polynomial.scalar(ONE, self.shape.rows)

    def without_constant(self) -> Polynomial:
        return self - self.identity().times(self.constant())

    def constant(self) -> Term:
        """The coefficient of the identity."""
        return self.terms.get((), ZERO)

    def is_scalar(self) -> bool:
        return not any(self.terms)

    def simplified(self, context: Context) -> Polynomial:
        parts = ((word, algebra.simplify(value, context)) for word, value in self.terms.items())
        return Polynomial.total(self.shape, parts)

    def transposed(self) -> Polynomial:
        parts = ((tuple(map(_transposed, w[::-1])), c) for w, c in self.terms.items())
        return Polynomial.total(self.shape.transposed, parts)

    def letters(self) -> Iterator[Letter]:
        """Each letter, after the letters in its base."""
        for word in self.terms:
            for letter in word:
                if isinstance(letter, OfMatrix):
                    yield from letter.base.letters()
                yield letter

    @cached_property
    def symbols(self) -> frozenset[Term]:
        scalars = [x for letter in self.letters() for x in _scalars(letter)]
        found = frozenset[Term]().union(*map(symbols_of, (*self.terms.values(), *scalars)))
        return found - {EIGENVALUE}

    def tree(self) -> Node:
        """In the notation of claims."""
        result = None
        for word, coefficient in sorted(self.terms.items(), key=lambda term: len(term[0])):
            is_negative = coefficient.could_extract_minus_sign()
            size = -coefficient if is_negative else coefficient
            factors = list(map(_tree, word))
            if not word and self.shape != NUMBER:
                factors.append(call("eye", self.shape.rows))
            if size != 1 or not factors:
                factors.insert(0, to_tree(size))
            part = chained("*", factors)
            if result is None:
                result = Node("neg", (part,)) if is_negative else part
            else:
                result = Node("-" if is_negative else "+", (result, part))
        return result or number(0)


def _scalars(letter: Letter) -> tuple[Term, ...]:
    if isinstance(letter, Given):
        return letter.args
    inner = tuple(letter.base.terms.values())
    if isinstance(letter, Power):
        return (*inner, letter.exponent)
    return (*inner, letter.value) if isinstance(letter, Analytic) else inner


def _transposed(letter: Letter) -> Letter:
    if isinstance(letter, OfMatrix):
        return replace(letter, base=letter.base.transposed())
    return replace(letter, shape=letter.shape.transposed, is_transposed=not letter.is_transposed)


def _tree(letter: Letter) -> Node:
    match letter:
        case Given(is_transposed=True):
            return call("transpose", _tree(_transposed(letter)))
        case Given(matrix=Matrix(name=text), args=args):
            text += "'" * letter.order
            return applied(text, *map(to_tree, args)) if args else name(text)
        case Given():
            return call("ones", letter.shape.rows)
        case Exponential(base):
            return call("exp", base.tree())
        case Analytic(base, value):
            z = sympy.Symbol(fresh_name("z", set(map(str, symbols_of(value)))))
            return call("Subs", to_tree(value.xreplace({EIGENVALUE: z})), name(z.name), base.tree())
    exponent = letter.exponent if isinstance(letter, Power) else -ONE
    return Node("^", (letter.base.tree(), to_tree(exponent)))


def ratio(first: Polynomial, second: Polynomial, context: Context) -> Term | None:
    """A term c, not yet shown to be defined, for which first = c*second."""
    if first.shape != second.shape or not second.terms or first.terms.keys() - second.terms.keys():
        return None
    word = next(iter(second.terms))
    c = algebra.simplify(first.terms.get(word, ZERO) / second.terms[word], context)
    return None if (first - second.times(c)).simplified(context).terms else c
