"""The traffic equations of one strongly connected part, solved in closed form.

An equation is rho_i (mu_i + negative flow) - positive flow, which must vanish. Where the network
is stable their Jacobian is diagonally dominant, so all its principal minors are positive.
"""

from collections.abc import Sequence

import sympy
from flint import arb, fmpq
from sympy.polys.matrices import DomainMatrix

from symq.numeric.precision import Scalar

MAX_COUPLED_NODES = 4
_MOST_NODES_FOR_ROOTS = 3
_X = sympy.Symbol("x")

Solution = list[tuple[sympy.Symbol, sympy.Expr]]


def solve_in_radicals(
    equations: Sequence[sympy.Expr], loads: Sequence[sympy.Symbol], nodes: Sequence[int]
) -> Solution | None:
    """If the equations are linear, or leave a quadratic for one load and are linear in the rest."""
    if (linear := _cramer(equations, loads)) is not None:
        numerators, determinant = linear
        return [(load, _quotient(top, determinant)) for load, top in numerators.items()]
    for place, pivot in enumerate(loads):
        others = [load for load in loads if load != pivot]
        if (linear := _cramer([*equations[:place], *equations[place + 1 :]], others)) is None:
            continue
        numerators, determinant = linear
        equation = equations[place]  # linear in the other loads
        cleared = equation.xreplace(dict.fromkeys(others, 0)) * determinant + sum(
            equation.diff(load) * top for load, top in numerators.items()
        )
        polynomial = sympy.Poly(cleared, pivot)
        while polynomial.degree() > 1 and polynomial.TC() == 0:  # a load is never zero
            polynomial = polynomial.exquo(sympy.Poly(pivot, pivot))
        if polynomial.degree() <= 2:
            rest = [(load, _quotient(top, determinant)) for load, top in numerators.items()]
            return [*_rising_root(polynomial, nodes[place]), *rest]
    return None


def algebraic_number(
    equations: Sequence[sympy.Expr], loads: Sequence[sympy.Symbol], load: sympy.Symbol, ball: Scalar
) -> sympy.Expr | None:
    """The load in `ball` as a root of a polynomial, if all the coefficients are rational."""
    if len(loads) > _MOST_NODES_FOR_ROOTS or sympy.Tuple(*equations).free_symbols != set(loads):
        return None
    if not all(
        sympy.Poly(equation, *loads).domain in (sympy.ZZ, sympy.QQ) for equation in equations
    ):
        return None
    order = [*(other for other in loads if other != load), load]
    eliminant = sympy.groebner(equations, *order, order="lex").exprs[-1]
    if eliminant.free_symbols != {load}:
        return None
    low, high = (sympy.Rational(*map(int, (x.p, x.q))) for x in _ends(arb(ball)))
    polynomial = sympy.Poly(eliminant.xreplace({load: _X}), _X).sqf_part()
    if polynomial.count_roots(low, high) != 1:
        return None
    return sympy.rootof(polynomial, polynomial.count_roots(None, high) - 1)


def _ends(ball: arb) -> tuple[fmpq, fmpq]:
    return ball.lower().fmpq(), ball.upper().fmpq()


def _cramer(
    equations: Sequence[sympy.Expr], loads: Sequence[sympy.Symbol]
) -> tuple[dict[sympy.Symbol, sympy.Expr], sympy.Expr] | None:
    """The numerators of the loads and the determinant, which is positive; None unless linear."""
    if not loads:
        return {}, sympy.S.One
    matrix = sympy.Matrix(equations).jacobian(loads)
    if matrix.has(*loads):
        return None
    constants = -sympy.Matrix(equations).xreplace(dict.fromkeys(loads, 0))
    numerators = {}
    for column, load in enumerate(loads):
        replaced = matrix.copy()
        replaced[:, column] = constants
        numerators[load] = _determinant(replaced)
    return numerators, _determinant(matrix)


def _determinant(matrix: sympy.Matrix) -> sympy.Expr:
    exact = DomainMatrix.from_Matrix(matrix)
    return exact.domain.to_sympy((-1) ** matrix.rows * exact.charpoly()[-1])


def _quotient(top: sympy.Expr, bottom: sympy.Expr) -> sympy.Expr:
    """With common factors taken out and no change of sign, so that 1 - p does not become p - 1."""
    return sympy.factor_terms(top, clear=True, sign=False) / sympy.factor_terms(
        bottom, clear=True, sign=False
    )


def _rising_root(polynomial: sympy.Poly, node: int) -> Solution:
    """The root at which the slope is positive, for that slope is a minor of the Jacobian."""
    load = polynomial.gen
    c, b, a = (polynomial.nth(power) for power in range(3))
    if a == 0:
        return [(load, _quotient(-c, b))]
    named: Solution = []
    if not (a.is_number and b.is_number and c.is_number):
        symbols = [sympy.Dummy(f"{letter}_{node + 1}") for letter in "ABC"]
        named = list(zip(symbols, map(sympy.factor_terms, (a, b, -c)), strict=True))
        a, b, c = symbols[0], symbols[1], -symbols[2]
    root = sympy.sqrt(b**2 - 4 * a * c)
    # Each form is free of cancellation in its own case, and the first also holds at a = 0.
    stable = sympy.Piecewise((-2 * c / (b + root), b > 0), ((root - b) / (2 * a), True))
    return [*named, (load, stable if named else sympy.expand((root - b) / (2 * a)))]
