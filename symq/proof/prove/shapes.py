"""Take a term apart with respect to one variable."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import sympy

from symq import clock
from symq.proof import schedule
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    ONE,
    POSITIVE,
    ZERO,
    Applied,
    Binder,
    Term,
    depends,
    free_atoms,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Piece

_ANSWERS: dict[object, Term | None] = {}  # kept, as each attempt at a proof asks again


class Line(NamedTuple):
    """slope * x + intercept."""

    slope: Term
    intercept: Term

    def solved(self, value: Term | int = 0) -> Term:
        """The x at which the line has this value."""
        return (value - self.intercept) / self.slope


def powers(product: Term) -> list[tuple[Term, Term]]:
    """The base and the exponent of each factor."""
    return [factor.as_base_exp() for factor in sympy.Mul.make_args(product)]


def growth(product: Term, x: Term) -> tuple[Term, Term, Term]:
    """The r, b and d of the factors exp(r x), b^x and x^d."""
    rate, bases, degree = ZERO, ONE, ZERO
    for base, exponent in powers(product):
        if base == x:
            degree += exponent
        elif exponent.has(x) and not base.has(x):
            slope = sympy.expand_mul(exponent.expand().as_independent(x, as_Add=True)[1] / x)
            if base is sympy.E:
                rate += slope
            else:
                bases *= base**slope
    return rate, bases, degree


def separate(term: Term, x: Term) -> tuple[Term, Term]:
    """The factors that are free of x, and the others."""
    parts = sympy.Mul.make_args(term)
    return (
        sympy.Mul(*(part for part in parts if not depends(part, x))),
        sympy.Mul(*(part for part in parts if depends(part, x))),
    )


def is_rational(term: Term, x: Term) -> bool:
    if term.is_Add or term.is_Mul:
        return all(is_rational(arg, x) for arg in term.args)
    if term.is_Pow and term.exp.is_Integer:
        return is_rational(term.base, x)
    return bool(term == x or not depends(term, x))


def classes(term: Term, x: Term, context: Context) -> dict[Term, Term]:
    """`term` as a sum of key * cofactor, where the cofactors are rational in x.

    For x exp(x) + exp(x)/x + 1, the key exp(x) has the cofactor x + 1/x, and the key 1 has 1.
    """
    groups: dict[Term, Term] = {}
    for part in algebra.monomials(term, context, x):
        factors = sympy.Mul.make_args(part)
        key = sympy.Mul(*(factor for factor in factors if not is_rational(factor, x)))
        groups[key] = groups.get(key, ZERO) + sympy.Mul(*(f for f in factors if is_rational(f, x)))
    return {key: algebra.simplify(cofactor, context) for key, cofactor in groups.items()}


def linear_pieces(term: Term, x: Term, context: Context) -> list[Piece]:
    """One piece for each monomial in x and the atoms that depend on it."""
    coefficients: dict[Term, Term] = {}
    for part in algebra.monomials(term, context, x):
        coefficient, kernel = separate(part, x)
        coefficients[kernel] = coefficients.get(kernel, ZERO) + coefficient
    return [Piece(algebra.simplify(c, context), kernel) for kernel, c in coefficients.items()]


def polynomial(term: Term, x: Term, context: Context) -> dict[int, Term] | None:
    """The coefficients by degree, if `term` is a polynomial in x."""
    coefficients = {}
    for piece in linear_pieces(term, x, context):
        base, degree = (x, ZERO) if piece.kernel == 1 else piece.kernel.as_base_exp()
        if base != x or not degree.is_Integer or degree < 0:
            return None
        coefficients[int(degree)] = piece.coefficient
    return coefficients


def line(term: Term, x: Term, context: Context) -> Line | None:
    """The term as a line, if it has degree one in x."""
    coefficients = polynomial(term, x, context) if is_rational(term, x) else None
    if not coefficients or max(coefficients) != 1:
        return None
    return Line(coefficients[1], coefficients.get(0, ZERO))


def lines(terms: Iterable[Term], x: Term, context: Context) -> Iterator[Line]:
    """Those of the terms that have degree one in x."""
    return filter(None, (line(term, x, context) for term in terms))


def roots(polynomial: Term, x: Term, context: Context) -> list[Term]:
    """The roots of the linear factors, each as often as its factor occurs."""
    factors = (f for f, power in algebra.factors(polynomial, context)[1] for _ in range(power))
    return [each.solved() for each in lines(factors, x, context)]


def exponents(term: Term, x: Term, context: Context) -> Iterator[Line]:
    """The arguments of exp that have degree one in x."""
    atoms = sorted(free_atoms(term, sympy.exp), key=sort_key)
    return lines((atom.args[0] for atom in atoms), x, context)


def numerator_and_denominator(term: Term, x: Term, context: Context) -> tuple[Term, Term]:
    """A rational function of x, with only factors that depend on x in the denominator."""
    top, factors = algebra.factors(term, context)
    bottom = ONE
    for factor, power in factors:
        if power < 0 and depends(factor, x):
            bottom *= factor**-power
        else:
            top *= factor**power
    return top, bottom


def ratio(first: Term, second: Term, x: Term, context: Context) -> Term | None:
    """first / second, if it is free of x."""
    found = context.attempt(lambda: algebra.simplify(first / second, context))
    return None if found is None or depends(found, x) else found


def function_names(term: Term) -> set[str]:
    return {atom.function.name for atom in term.atoms(Applied)}


def function_argument(term: Term, x: Term, context: Context) -> Line | None:
    """The first argument of an unspecified function that has degree one in x."""
    atoms = sorted(term.atoms(Applied), key=lambda each: (each.function.name, sort_key(each)))
    args = (arg for atom in atoms for arg in atom.args if context.in_scope(arg))
    return next(lines(args, x, context), None)


def ask_sympy(
    question: Callable[[Term], Term], term: Term, x: Term, context: Context
) -> Term | None:
    """SymPy's answer about `term`, with the atoms that are free of x hidden from it."""
    if any(depends(atom, x) for atom in term.atoms(Applied, Binder)):
        return None
    masks: dict[Term, Term] = {}

    def masked(part: Term) -> Term:
        if part.is_Rational or part == x or part in (sympy.pi, sympy.I):
            return part
        if depends(part, x) or part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(masked, part.args))
        if part not in masks:
            masks[part] = _mask(len(masks), context.holds(part, POSITIVE))
        return masks[part]

    hidden = masked(term)
    if (key := (question.__code__, hidden, x)) not in _ANSWERS:
        seconds = min(schedule.SYMPY_SUGGESTION, (context.state.deadline - clock.now()) / 2)
        try:
            _ANSWERS[key] = clock.run_within(seconds, lambda: question(hidden))
        except Exception as error:  # SymPy fails in many ways, and so does not answer
            if isinstance(error, clock.OutOfTime) and seconds < schedule.SYMPY_SUGGESTION:
                context.state.search.was_hurried = True
                return None
            _ANSWERS[key] = None
    answer = _ANSWERS[key]
    return None if answer is None else answer.xreplace({mask: part for part, mask in masks.items()})


@cache
def _mask(index: int, is_positive: bool) -> Term:
    return sympy.Dummy(f"c{index}", positive=is_positive or None)


def is_defined(term: Term, context: Context, values: dict[Term, Term] | None = None) -> bool:
    return context.attempt(lambda: functions.rebuild(term, context, values)) is not None


def value_at(term: Term, context: Context, values: dict[Term, Term] | None = None) -> Term | None:
    """The term with the values put in, and simplified, if it is defined there."""
    return context.attempt(
        lambda: algebra.simplify(functions.rebuild(term, context, values), context)
    )


def moved_back(piece: Piece, new: Term, old: Term, shift: Term, scale: Term | int) -> Piece:
    """A piece in a new variable as one in the old, where old = shift + scale * new."""
    kernel, shift = piece.kernel.xreplace({new: old}), shift + scale * piece.shift
    return replace(piece, kernel=kernel, shift=shift, scale=scale * piece.scale)
