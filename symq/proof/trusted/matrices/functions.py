"""The constructors of matrices. Each proves that its result is defined throughout the context."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import reduce

import sympy

from symq.proof.claims.claim import CONTINUOUS
from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.matrices import spectrum
from symq.proof.trusted.matrices.knowledge import Knowledge, is_constant, require_constant
from symq.proof.trusted.matrices.words import (
    Exponential,
    Given,
    Inverse,
    Letter,
    Polynomial,
    Power,
    ratio,
)
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import NONNEGATIVE, NONZERO, ONE, Term, Unproved
from symq.proof.trusted.terms.context import Context
from symq.syntax.shapes import NUMBER

MAX_EXPLICIT_POWER = 24
_INVERTING = "looking for an inverse"


@dataclass(frozen=True)
class Builder:
    known: Knowledge
    context: Context
    # Close to a point, this gives a term for a 1 by 1 product that moves with the variable.
    moving_number: Callable[[Polynomial], Term] | None = None

    def inside(self, context: Context) -> Builder:
        return replace(self, context=context)

    def number(self, value: Polynomial) -> Term:
        """A 1 by 1 matrix as a term."""
        if value.shape != NUMBER:
            raise Unproved("{} is not a number", value.tree())
        total, outside = value.constant(), self.inside(self.known.context)
        for word in filter(None, value.terms):
            if not is_constant(product := Polynomial.of(*word)) and self.moving_number:
                total += value.terms[word] * self.moving_number(product)
                continue
            require_constant(product)
            if not (reduced := self.known.reduced(outside.rebuild(product))).is_scalar():
                raise Unproved("could not work out the number {}", product.tree())
            total += value.terms[word] * reduced.constant()
        return total

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if left.shape.columns == right.shape.rows:
            return left @ right
        if left.shape == NUMBER:
            return right.times(self.number(left))
        return left.times(self.number(right))

    def inverse(self, matrix: Polynomial) -> Polynomial:
        matrix = matrix.simplified(self.context)
        if matrix.shape == NUMBER or matrix.is_scalar():
            value = matrix.constant() if matrix.is_scalar() else self.number(matrix)
            return matrix.identity().times(functions.divide(self.context, ONE, value))
        if not self.is_invertible(matrix):
            raise Unproved("could not show that {} is invertible", matrix.tree())
        scale, matrix = self._monic(matrix)
        match list(matrix.terms.items()):
            case [((Inverse(base),), 1)]:
                return base.times(1 / scale)
        return Polynomial.of(Inverse(matrix)).times(1 / scale)

    def _monic(self, matrix: Polynomial) -> tuple[Term, Polynomial]:
        """A nonzero factor and the rest, so that X and 2 X have their inverse in one letter."""
        if len(matrix.terms) == 1:
            (scale,) = matrix.terms.values()
        else:
            last = max(filter(None, matrix.terms), key=lambda w: str(Polynomial.of(*w).tree()))
            lead = matrix.terms[last]
            scale = lead if lead.is_Rational else ONE
        if not self.context.holds(scale, NONZERO):
            return ONE, matrix
        return scale, matrix.times(1 / scale).simplified(self.context)

    def is_invertible(self, matrix: Polynomial) -> bool:
        if self._is_plainly_invertible(matrix):
            return True
        # Invertible matrices form an open set.
        for near in self.context.lineage():
            x, centre = near.variable, near.centre
            if x is None or centre is None or x not in matrix.symbols:
                continue
            if all(map(near.in_scope, matrix.symbols)) and self.is_continuous(matrix, x):
                centred = self.context.attempt(lambda: self.rebuild(matrix, {x: centre}))
                return centred is not None and self.is_invertible(centred)
        if self.context is not self.known.context:
            outside = self.inside(self.known.context)
            if not is_constant(matrix):
                return False
            whole = self.context.attempt(lambda: outside.rebuild(matrix))
            return whole is not None and outside.is_invertible(whole)
        # A square factor of an invertible matrix is invertible.
        if found := any(map(self._is_plainly_invertible, self._multiples(matrix))):
            self.known.invertible.append(matrix)
        return found

    def without_factoring(self) -> AbstractContextManager[None]:
        """Leave out the costly search for an invertible multiple of a matrix."""
        is_busy = _INVERTING in self.context.state.busy
        return nullcontext() if is_busy else self.context.working_on(_INVERTING)

    def _multiples(self, matrix: Polynomial) -> Iterator[Polynomial]:
        if _INVERTING in self.context.state.busy or not is_constant(matrix):
            return
        letters = [x for x in dict.fromkeys(matrix.letters()) if x.shape == matrix.shape]
        others = [x.base if isinstance(x, Inverse) else Polynomial.of(x) for x in letters]
        others += (Polynomial.of(Inverse(x)) for x in self.known.invertible)
        others.append(matrix.identity().times(2 * matrix.constant()) - matrix)
        for other in (x for x in (matrix.identity(), *others) if x.shape == matrix.shape):
            for a, b in ((matrix, other), (other, matrix)):
                with self.without_factoring():
                    reduced = self.known.reduced(a @ b)
                yield reduced

    def _is_plainly_invertible(self, matrix: Polynomial) -> bool:
        context = self.context
        if matrix.is_scalar():
            return context.holds(matrix.constant(), NONZERO)
        for other in self.known.invertible:
            for each in (other, other.transposed()):
                if (c := ratio(matrix, each, context)) is not None and self._is_unit(c):
                    return True
        if spectrum.excludes_zero(matrix, self.known, context):
            return True
        (word, c), *more = matrix.terms.items()
        if more or any(letter.shape != matrix.shape for letter in word) or not self._is_unit(c):
            return False
        return all(
            isinstance(x, Inverse | Exponential)
            or (isinstance(x, Power) and self.is_invertible(x.base))
            or (len(word) > 1 and self._is_plainly_invertible(Polynomial.of(x)))
            for x in word
        )

    def _is_unit(self, term: Term) -> bool:
        defined = self.context.attempt(lambda: functions.rebuild(term, self.context))
        return defined is not None and self.context.holds(defined, NONZERO)

    def power(self, base: Polynomial, exponent: Term) -> Polynomial:
        context, base = self.context, base.simplified(self.context)
        exponent = algebra.expand(exponent, context)
        if exponent.is_Integer and abs(exponent) <= MAX_EXPLICIT_POWER:
            factor = self.inverse(base) if exponent < 0 else base
            return reduce(Polynomial.__matmul__, [factor] * abs(int(exponent)), base.identity())
        if base.shape == NUMBER:
            return Polynomial.scalar(functions.power(context, self.number(base), exponent))
        exponent = functions.whole(exponent, context)
        if base.is_scalar():
            return base.identity().times(functions.power(context, base.constant(), exponent))
        if not context.holds(exponent, NONNEGATIVE) and not self.is_invertible(base):
            context.require(exponent, NONNEGATIVE)
        if len(base.terms) == 1:
            ((word, scale),) = base.terms.items()
            base = Polynomial.of(*word)
        else:
            (scale, base), word = self._monic(base), ()
        if len(word) > 1 and len(set(word)) == 1:
            rest = self.power(Polynomial.of(word[0]), len(word) * exponent)
        elif word[1:] or not word or not isinstance(word[0], Inverse | Power | Exponential):
            rest = Polynomial.of(Power(base, exponent))
        elif isinstance(word[0], Exponential):
            rest = self.exponential(word[0].base.times(exponent))
        else:
            inner = word[0].exponent if isinstance(word[0], Power) else -ONE
            rest = self.power(word[0].base, inner * exponent)
        return rest.times(functions.power(context, scale, exponent))

    def exponential(self, matrix: Polynomial) -> Polynomial:
        if matrix.shape == NUMBER:
            return Polynomial.scalar(sympy.exp(self.number(matrix)))
        shift = matrix.constant()
        rest = matrix.without_constant().simplified(self.context)
        result = Polynomial.of(Exponential(rest)) if rest.terms else matrix.identity()
        return result.times(sympy.exp(shift))

    def rebuild(self, matrix: Polynomial, values: Mapping[Term, Term] | None = None) -> Polynomial:
        """`matrix` with `values` put in, built again from its leaves: the result is defined."""
        total = Polynomial(matrix.shape, {})
        for word, coefficient in matrix.terms.items():
            letters = (self._rebuilt(letter, values or {}) for letter in word)
            product = reduce(Polynomial.__matmul__, letters, matrix.identity())
            total += product.times(functions.rebuild(coefficient, self.context, values))
        return total.simplified(self.context)

    def _rebuilt(self, letter: Letter, values: Mapping[Term, Term]) -> Polynomial:
        def scalar(term: Term) -> Term:
            return functions.rebuild(term, self.context, values)

        match letter:
            case Given():
                moved = replace(letter, args=tuple(map(scalar, letter.args)))
                return Polynomial.of(self.given(moved))
            case Inverse(base):
                return self.inverse(self.rebuild(base, values))
            case Exponential(base):
                return self.exponential(self.rebuild(base, values))
            case Power(base, exponent):
                return self.power(self.rebuild(base, values), scalar(exponent))
        alone = Polynomial.of(letter)  # it was built where nothing is bound
        if not is_constant(alone) or alone.symbols & values.keys():
            raise Unproved("there is no rule for {}", alone.tree())
        return alone

    def given(self, letter: Given) -> Given:
        args = (algebra.expand(functions.real(x, self.context), self.context) for x in letter.args)
        return replace(letter, args=tuple(args))

    def is_continuous(self, matrix: Polynomial, x: Term) -> bool:
        """Whether the matrix is continuous in x wherever it is defined."""
        scalars = list(matrix.terms.values())
        for letter in matrix.letters():
            if x not in Polynomial.of(letter).symbols:
                continue
            if isinstance(letter, Given):
                scalars += letter.args
                if not letter.matrix or letter.matrix.regularity not in CONTINUOUS:
                    return False
            elif isinstance(letter, Inverse | Exponential | Power):
                scalars += letter.base.terms.values()
                if isinstance(letter, Power) and letter.exponent.has(x):
                    return False
            else:
                return False
        return all(calculus.is_continuous(each, x, self.context) for each in scalars)

    def at_matrix(self, term: Term, z: Term, matrix: Polynomial) -> Polynomial:
        """A term that is made from z by arithmetic and exp, with the matrix for z."""
        if not term.has(z):
            return matrix.identity().times(functions.rebuild(term, self.context))
        if term == z:
            return matrix
        if term.is_Pow and not term.exp.has(z):
            exponent = functions.whole(functions.rebuild(term.exp, self.context), self.context)
            return self.power(self.at_matrix(term.base, z, matrix), exponent)
        if not (term.is_Add or term.is_Mul or isinstance(term, sympy.exp)):
            raise Unproved("there is no rule to put a matrix in {}", term)
        parts = [self.at_matrix(arg, z, matrix) for arg in term.args]
        if isinstance(term, sympy.exp):
            return self.exponential(parts[0])
        return reduce(Polynomial.__add__ if term.is_Add else Polynomial.__matmul__, parts)
