"""Where an integrand has a kink, a jump, a pole or a peak, as far as its formula shows."""

import contextlib
from itertools import combinations

import sympy
from sympy.core.relational import Relational

from symq.errors import InputError, quoted

_MOST_OPERATIONS = 60  # in a term whose peak is looked for


def break_points(integrand: sympy.Expr, variable: sympy.Symbol) -> list[sympy.Expr]:
    """Points at which to split a range. Some may be complex or undefined for given arguments."""
    gaps = {call.args[0] for call in integrand.atoms(sympy.sign, sympy.Heaviside)}
    gaps |= {r.lhs - r.rhs for r in integrand.atoms(Relational)}
    for call in integrand.atoms(sympy.Min, sympy.Max, sympy.KroneckerDelta):
        gaps |= {a - b for a, b in combinations(call.args, 2)}
    # A case of an inner integral begins to matter when its edge passes a limit.
    for inner in integrand.atoms(sympy.Integral):
        for bound, *ends in inner.limits:
            gaps |= {gap.subs(bound, end) for gap in gaps for end in ends if not end.is_infinite}
    known = integrand.free_symbols
    points = {x for gap in gaps if gap.free_symbols <= known for x in _zeros(gap, variable)}

    # A kink that is missed only keeps the integral from converging.
    for call in integrand.atoms(sympy.Abs):
        with contextlib.suppress(InputError):
            points |= set(_zeros(call.args[0], variable) if call.free_symbols <= known else ())

    centres = {power.base for power in integrand.atoms(sympy.Pow) if power.base.is_Add}
    centres |= {call.args[0] for call in integrand.atoms(sympy.Function) if call.args[0].is_Add}
    for factor in sympy.Mul.make_args(integrand):
        # One term of a sum may have a peak that the others hide.
        if factor.is_Add and sympy.count_ops(factor) < _MOST_OPERATIONS:
            centres |= {_logarithmic_slope(term, variable) for term in factor.args}
        elif (
            factor.is_Pow
            and variable in sympy.Mul.make_args(factor.base)
            and factor.exp.free_symbols
        ):
            centres.add(_logarithmic_slope(integrand, variable))
    for centre in centres:
        if centre.free_symbols <= known:
            points |= set(_linear_zero(centre, variable))
    return sorted((x for x in points if x != 0 and not x.is_infinite), key=sympy.default_sort_key)


def _logarithmic_slope(term: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The numerator of (ln term)', for a product of powers and exponentials."""
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(term) if factor.has(x)]
    slope = sympy.Add(*((exponent * sympy.log(base)).diff(x) for base, exponent in powers))
    return slope.as_numer_denom()[0]


def _linear_zero(gap: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """The zero of an expression that is linear in x or in its logarithm."""
    for unknown, inverse in ((x, sympy.Id), (sympy.log(x), sympy.exp)):
        line = gap.xreplace({unknown: (y := sympy.Dummy())})
        is_linear = not line.has(x) and line.is_polynomial(y) and not line.diff(y).has(y)
        if is_linear and line.diff(y) != 0:
            return [inverse(-line.subs(y, 0) / line.diff(y))]
    return []


def _zeros(gap: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """All real zeros; if one were missed, so might be the whole of a narrow case."""
    if x not in gap.free_symbols:
        return []
    if zero := _linear_zero(gap, x):
        return zero
    real = sympy.Dummy(real=True)
    plain = {symbol: sympy.Dummy(real=True) for symbol in gap.free_symbols} | {x: real}
    try:
        if not gap.has(sympy.sin, sympy.cos, sympy.tan, sympy.floor, sympy.ceiling, sympy.Mod):
            zeros = sympy.solve(gap.xreplace(plain), real, check=False, simplify=False)
            pieces = (sympy.piecewise_fold(zero) for zero in zeros)
            back = {dummy: symbol for symbol, dummy in plain.items()}
            if zeros and not any(zero.has(real) for zero in zeros):
                return [zero.xreplace(back) for zero in pieces if zero.is_real is not False]
    except (NotImplementedError, TypeError, ValueError):
        pass
    raise InputError(f"symq cannot find where {quoted(gap)} changes sign; split the range there")
