"""FLINT's multivariate polynomials: from and to SymPy, and null vectors without fractions."""

from collections.abc import Iterable, Sequence
from functools import cmp_to_key, reduce

import sympy
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from symq.errors import InputError
from symq.progress import report_progress

MAX_DEGREE = 1000  # of a power in the input
MAX_TERMS = 30_000  # of one polynomial
MAX_WORK = 1_000_000_000  # products of two machine words, over the life of a ring
_CALL_WORK = 300

Terms = tuple[tuple[tuple[int, ...], int], ...]  # powers and coefficient
Row = dict[int, fmpz_mpoly]


class Polynomials:
    """The ring whose quotients hold `expressions`. A part such as exp(x) is one more variable."""

    def __init__(self, expressions: Iterable[sympy.Expr]) -> None:
        parts: set[sympy.Expr] = set().union(*map(_opaque_parts, expressions))
        self._parts = sorted(parts, key=sympy.default_sort_key)
        # Then no terms combine, and sums in SymPy's own order need not be evaluated.
        self._independent = all(part.is_Symbol for part in parts)
        context = fmpz_mpoly_ctx.get(("x", max(len(parts), 1)))
        self.one = context.constant(1)
        self._variables = dict(zip(self._parts, context.gens(), strict=False))
        self._sums: dict[Terms, sympy.Expr] = {}
        self._monomials: dict[tuple[int, ...], sympy.Expr] = {}
        self._work = 0

    def cleared(self, expressions: Iterable[sympy.Expr]) -> tuple[list[fmpz_mpoly], fmpz_mpoly]:
        """The numerators of `expressions` over a common denominator, and that denominator."""
        quotients = list(map(self._quotient, expressions))
        common = self.one
        for _, denominator in quotients:
            common = self.times(common, denominator / common.gcd(denominator))
        return [self.times(above, common / below) for above, below in quotients], common

    def expression(self, numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> sympy.Expr:
        """The quotient in lowest terms, with what the terms of each side share taken out."""
        if numerator.is_zero():
            return sympy.S.Zero
        common = numerator.gcd(denominator) * (1 if denominator.leading_coefficient() > 0 else -1)
        above, below = self._factors(numerator / common), self._factors(denominator / common)
        return sympy.Mul(*above, *(factor**-1 for factor in below))

    def times(self, left: fmpz_mpoly, right: fmpz_mpoly) -> fmpz_mpoly:
        self._work += _CALL_WORK + _size(left) * _size(right)
        if self._work > MAX_WORK or max(len(left), len(right)) > MAX_TERMS:
            raise InputError(
                f"the formula is too large (polynomials of {max(len(left), len(right)):,} terms "
                "and more); give numbers for more of the rates, or lower the bounds"
            )
        return left * right

    def null_vector(self, rows: Sequence[Row], order: Sequence[int]) -> list[fmpz_mpoly]:
        """A left null vector, as in `elimination`, but with exact divisions only (Bareiss).

        The nodes that are gone form connected pieces, each with a determinant. A row is kept
        multiplied by the determinants of the pieces that it touches, and of no others.
        """
        zero = self.one * 0
        rows = [dict(row) for row in rows]
        for node, row in enumerate(rows):
            for target in list(row):
                rows[target].setdefault(node, zero)  # a symmetric pattern
        pieces: list[Row] = [{} for _ in rows]
        steps = []
        for done, node in enumerate(order[:-1]):
            report_progress("eliminating states", done, len(order))
            pivot, column = sum(rows[node].values()), {}
            for source in rows[node]:
                shared = self._product(
                    pieces[source].pop(p) for p in pieces[node] if p in pieces[source]
                )
                entering, row = rows[source].pop(node), rows[source]
                own = self._product(pieces[source].values())
                column[source] = self.times(
                    entering / own, self._product(pieces[node].values()) / shared
                )
                for target in (row.keys() | rows[node].keys()) - {source}:
                    direct = self.times(pivot, row.get(target, zero))
                    detour = self.times(entering, rows[node].get(target, zero))
                    row[target] = (direct + detour) / shared
                pieces[source][node] = pivot
            steps.append((node, pivot, column))
        weights = {order[-1]: self._product(pieces[order[-1]].values())}
        for node, pivot, column in reversed(steps):
            weights[node] = sum(self.times(weights[i], rate) for i, rate in column.items()) / pivot
        return [weights[node] for node in range(len(rows))]

    def _product(self, factors: Iterable[fmpz_mpoly]) -> fmpz_mpoly:
        return reduce(self.times, factors, self.one)

    def _quotient(self, expression: sympy.Expr) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        if expression.is_Rational:
            return self.one * expression.p, self.one * expression.q
        if expression in self._variables:
            return self._variables[expression], self.one
        if expression.is_Add:
            numerators, denominator = self.cleared(expression.args)
            return sum(numerators), denominator
        if expression.is_Pow:
            base = self._quotient(expression.base)
            factors = [base if expression.exp > 0 else base[::-1]] * abs(int(expression.exp))
        else:
            factors = list(map(self._quotient, expression.args))
        above, below = map(self._product, zip(*factors, strict=True))
        return above, below

    def _factors(self, polynomial: fmpz_mpoly) -> list[sympy.Expr]:
        shared = polynomial.term_content()
        return [self._sum_of_terms((*part.terms(),)) for part in (shared, polynomial / shared)]

    def _sum_of_terms(self, terms: Terms) -> sympy.Expr:
        # Probabilities share their denominator, and SymPy is slow to build it.
        if terms not in self._sums:
            built = [self._term(powers, sympy.Integer(int(c))) for powers, c in terms]
            built.sort(key=cmp_to_key(sympy.Basic.compare))
            self._sums[terms] = sympy.Add(*built, evaluate=not self._independent)
        return self._sums[terms]

    def _term(self, powers: tuple[int, ...], coefficient: sympy.Integer) -> sympy.Expr:
        if powers not in self._monomials:
            factors = (part ** int(n) for part, n in zip(self._parts, powers, strict=False))
            self._monomials[powers] = sympy.Mul(*factors)
        monomial = self._monomials[powers]
        if coefficient == 1 or monomial == 1 or not self._independent:
            return coefficient * monomial
        return sympy.Mul(coefficient, *sympy.Mul.make_args(monomial), evaluate=False)


def _size(polynomial: fmpz_mpoly) -> int:
    """About how many machine words the coefficients take."""
    if not (terms := len(polynomial)):
        return 0
    return terms * (1 + int(polynomial.coefficient(terms // 2).bit_length()) // 64)


def _opaque_parts(expression: sympy.Expr) -> set[sympy.Expr]:
    if expression.is_Add or expression.is_Mul or expression.is_Rational:
        return set().union(*map(_opaque_parts, expression.args))
    if expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) <= MAX_DEGREE:
        return _opaque_parts(expression.base)
    return {expression}
