"""The law of a `sympy.stats` variable, or of an expression in such variables."""

from contextlib import suppress
from typing import Any

import sympy
from sympy import Expr, oo, stats

from symq import clock
from symq.errors import InputError, quoted
from symq.laws.bounded import Deterministic, Uniform
from symq.laws.densities import DensityLaw, LatticeLaw
from symq.laws.gamma import Erlang, Exponential, Gamma
from symq.laws.law import Law
from symq.laws.lognormal import Lognormal
from symq.laws.mixtures import Mixture
from symq.laws.pareto import Pareto
from symq.laws.weibull import Weibull
from symq.numeric.precision import working_precision
from symq.syntax.symbolic import read_expression

_SECONDS = 20

# By the name of SymPy's distribution, from its arguments and a factor of scale.
_FAMILIES: dict[str, Any] = {
    "Exponential": lambda c, rate: Exponential(rate / c),
    "Gamma": lambda c, shape, scale: (Erlang if shape.is_Integer else Gamma)(
        shape, 1 / (c * scale)
    ),
    "ChiSquared": lambda c, freedom: Gamma(freedom / 2, 1 / (2 * c)),
    "Uniform": lambda c, low, high: Uniform(c * low, c * high),
    "LogNormal": lambda c, mu, sigma: Lognormal(mu + sympy.log(c), sigma),
    "Weibull": lambda c, scale, shape: Weibull(shape, c * scale),
    "Pareto": lambda c, scale, shape: Pareto(shape, c * scale),
}


def law_of(variable: Expr) -> Law:
    """A named family or a mixture of constants where it is one, and else a general law."""
    try:
        with working_precision():  # which an interruption must not change
            return clock.run_within(_SECONDS, lambda: _law_of(variable))
    except InputError as error:
        raise InputError(f"{quoted(variable)}: {error}") from None
    except (clock.OutOfTime, AttributeError, NotImplementedError, TypeError, ValueError):
        raise InputError(
            f"SymPy finds no density of {quoted(variable)}; give it by from_density or from_tail"
        ) from None


def _law_of(variable: Expr) -> Law:
    x, (source, *others) = sympy.Dummy("x", real=True), stats.random_symbols(variable)
    if stats.pspace(variable).is_Finite:
        return _finite(dict(stats.density(variable).items()))
    function = None if others else _exact(variable.xreplace({source: x}))
    if function is None or (line := function.as_poly(x)) is None or line.degree() != 1:
        return _nonlinear(variable, function, x)
    (scale, shift), distribution = line.all_coeffs(), source.pspace.distribution
    support = _support(distribution)
    ends = [scale * _exact(end) + shift for end in (support.inf, support.sup)]
    low, high = ends[::-1] if scale.is_negative else ends
    if low.is_extended_negative:
        raise InputError("it can be negative, and a time cannot; use a variable that is 0 or more")
    family = _FAMILIES.get(type(distribution).__name__.removesuffix("Distribution"))
    if family and shift == 0 and not scale.is_negative:
        law: Law = family(scale, *map(_exact, distribution.args))
        if law.is_numeric or line.free_symbols - {x} or distribution.free_symbols:
            return law
    pdf = _exact(distribution.pdf(x)).xreplace({x: (x - shift) / scale})
    if source.pspace.is_Continuous:
        inside = _within(x, low or -oo, high)
        return _continuous(sympy.Piecewise((pdf / abs(scale), inside), (0, True)), x)
    if high == oo:
        return LatticeLaw(*_named(pdf, x), low, scale * getattr(support, "step", 1))
    return _finite({(t := scale * k + shift): pdf.xreplace({x: t}) for k in support})


def _nonlinear(variable: Expr, function: Expr | None, x: Expr) -> Law:
    """By a change of variable, or SymPy's convolution. The check of the mass guards both."""
    sources, time = stats.random_symbols(variable), sympy.Dummy("x", positive=True)
    if not all(source.pspace.is_Continuous for source in sources):
        raise NotImplementedError
    if function is None:
        shift, rest = variable.as_coeff_Add()
        if shift < 0:
            raise NotImplementedError
        density, shift = stats.density(rest)(time), _exact(shift)
        if shift:
            density = sympy.Piecewise((density.subs(time, time - shift), time > shift), (0, True))
    else:
        distribution = sources[0].pspace.distribution
        support, pdf = _support(distribution), _exact(distribution.pdf(x))
        roots = (root for root in sympy.solve(function - time, x) if not root.has(sympy.I))
        density = sympy.Add(
            *(
                sympy.Piecewise(
                    (
                        pdf.xreplace({x: root}) * abs(root.diff(time)),
                        _within(root, support.inf, support.sup),
                    ),
                    (0, True),
                )
                for root in roots
            )
        )
    if density.has(sympy.Integral, sympy.DiracDelta) or density.free_symbols != {time}:
        raise NotImplementedError
    return _continuous(density, time)


def _support(distribution: Any) -> sympy.Set:
    """SymPy declares a wrong set for these, and their formulas hold only on the right one."""
    if isinstance(distribution, stats.crv_types.KumaraswamyDistribution):
        return sympy.Interval(0, 1)
    if isinstance(distribution, stats.crv_types.FrechetDistribution):
        return sympy.Interval(distribution.m, oo)
    return distribution.set


def _within(x: Expr, low: Expr, high: Expr) -> sympy.Basic:
    return sympy.And(low == -oo or x >= _exact(low), high == oo or x < _exact(high))


def _finite(masses: dict[Expr, Expr]) -> Law:
    pairs = [(_exact(time), _exact(mass)) for time, mass in masses.items() if mass != 0]
    if any(time.is_negative for time, _ in pairs):
        raise InputError("it can be negative, and a time cannot; use a variable that is 0 or more")
    with suppress(TypeError):  # symbols have no order
        pairs.sort()
    laws = [Deterministic(time) for time, _ in pairs]
    return Mixture([mass for _, mass in pairs], laws) if len(laws) > 1 else laws[0]


def _continuous(density: Expr, x: Expr) -> Law:
    return DensityLaw(*_named(density, x))


def _named(expression: Expr, x: Expr) -> tuple[Expr, Expr]:
    """With a plain symbol for the variable, so that the law prints as it can be read."""
    taken = {symbol.name for symbol in expression.free_symbols - {x}}
    plain = x if "x" in taken else sympy.Symbol("x", real=True)
    return expression.xreplace({x: plain}), plain


def _exact(value: object) -> Expr:
    return value if value in (oo, -oo) else read_expression(value)
