"""Take a term apart with respect to one variable."""

from collections.abc import Callable
from functools import cache

import sympy

from symq import clock
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    ONE,
    POSITIVE,
    ZERO,
    Applied,
    Binder,
    Term,
    depends,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Piece

SYMPY_SECONDS = 2.0
_ANSWERS: dict[object, Term | None] = {}  # each attempt at a proof asks the same again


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
    """`term` as a sum of key * cofactor, where the cofactors are rational in x."""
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


def line(term: Term, x: Term, context: Context) -> tuple[Term, Term] | None:
    """(slope, intercept), if `term` has degree one in x."""
    coefficients = polynomial(term, x, context) if is_rational(term, x) else None
    if not coefficients or max(coefficients) != 1:
        return None
    return coefficients[1], coefficients.get(0, ZERO)


def numerator_and_denominator(term: Term, x: Term, context: Context) -> tuple[Term, Term]:
    """A rational function of x, with only the factors that depend on x below the line."""
    top, factors = algebra.factors(term, context)
    bottom = ONE
    for factor, power in factors:
        if power < 0 and depends(factor, x):
            bottom *= factor**-power
        else:
            top *= factor**power
    return top, bottom


def function_argument(term: Term, x: Term, context: Context) -> tuple[Term, Term] | None:
    """The first argument of an unspecified function that is linear in x, as (slope, intercept)."""
    for atom in sorted(term.atoms(Applied), key=lambda each: (each.function.name, sort_key(each))):
        for arg in atom.args:
            if context.in_scope(arg) and (found := line(arg, x, context)):
                return found
    return None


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
        seconds = min(SYMPY_SECONDS, (context.state.deadline - clock.now()) / 2)
        try:
            _ANSWERS[key] = clock.run_within(seconds, lambda: question(hidden))
        except Exception as error:  # SymPy fails in many ways, and so does not answer
            if isinstance(error, clock.OutOfTime) and seconds < SYMPY_SECONDS:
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
