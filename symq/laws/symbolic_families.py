"""Each family of laws as SymPy expressions in its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations

import sympy
from sympy import Expr, Integral, Piecewise, exp, factorial, oo

from symq.errors import InputError
from symq.syntax.symbolic import read_expression

MAX_SYMBOLIC_PHASES = 8

Function = Callable[[Expr], Expr]

_TIME = sympy.Dummy("t", positive=True)
_UNSPECIFIED = {
    "B": "distribution function of the service time",
    "beta": "Laplace-Stieltjes transform of the service time",
    "beta_1": "mean service time",
    "beta_2": "second moment of the service time",
}


@dataclass(frozen=True)
class SymbolicLaw:
    """Each function takes an argument that is 0 or more."""

    tail: Function
    cdf: Function
    moments: Function
    laplace: Function
    # expectation(f, x) is E[f(S); S <= x], for a smooth f.
    expectation: Callable[[Function, Expr], Expr]
    conditions: tuple[sympy.Basic, ...] = ()
    # The Poisson probability of k arrivals at some rate, averaged over S, where it is known.
    closed_arrivals: Callable[[Expr, Expr], Expr] | None = None
    # The same for rate, k and x, counting only services of at most x.
    closed_arrivals_up_to: Callable[[Expr, int, Expr], Expr] | None = None
    # Those that are single numbers, by name.
    parameters: Mapping[str, Expr] = field(default_factory=dict)
    # What the symbols and functions that the user did not name stand for.
    meanings: Mapping[str, str] = field(default_factory=dict)

    def moment(self, k: Expr | int) -> Expr:
        """E S^k, which may be `oo`."""
        return self.moments(read_expression(k))

    def finite_moment(self, k: int) -> tuple[Expr, sympy.Basic]:
        """The moment, and the condition for it if it is finite for some parameters only."""
        moment = self.moment(k)
        if isinstance(moment, Piecewise) and moment.args[-1].expr == oo:
            return moment.args[0].expr, moment.args[0].cond
        return moment, sympy.true

    def arrivals(self, rate: Expr, k: Expr | int) -> Expr:
        """The probability of k Poisson arrivals during S."""
        k = read_expression(k)
        if k == 0:
            return self.laplace(rate)
        if self.closed_arrivals:
            return self.closed_arrivals(rate, k)
        return self._poisson_mean(rate, k, oo)

    def arrivals_up_to(self, rate: Expr, k: int, x: Expr) -> Expr:
        """The probability of k Poisson arrivals during S, and S <= x."""
        return (self.closed_arrivals_up_to or self._poisson_mean)(rate, k, x)

    def _poisson_mean(self, rate: Expr, k: Expr | int, x: Expr) -> Expr:
        return self.expectation(lambda t: (rate * t) ** k * exp(-rate * t), x) / factorial(k)


def unspecified() -> SymbolicLaw:
    cdf, laplace = sympy.Function("B"), sympy.Function("beta")

    def by_parts(f: Function, x: Expr) -> Expr:
        constant, slope = f(_TIME).diff(_TIME).factor().as_independent(_TIME, as_Add=False)
        return f(x) * cdf(x) - constant * Integral(slope * cdf(_TIME), (_TIME, 0, x))

    def arrivals(rate: Expr, k: Expr) -> Expr:
        s = rate if rate.is_Symbol else sympy.Dummy("s")
        derivative = sympy.Derivative(laplace(s), (s, k))
        at_rate = derivative if s == rate else sympy.Subs(derivative, s, rate)
        return (-1) ** k * rate**k / factorial(k) * at_rate

    def moment(k: Expr) -> Expr:
        return sympy.S.One if k == 0 else sympy.Symbol(f"beta_{k}")

    return SymbolicLaw(
        lambda x: 1 - cdf(x), cdf, moment, laplace, by_parts, (), arrivals, meanings=_UNSPECIFIED
    )


def _with_density(
    density: Function, low: Expr = sympy.S.Zero, high: Expr = oo
) -> Callable[[Function, Expr], Expr]:
    def expectation(f: Function, x: Expr) -> Expr:
        end = high if x == oo else x if high == oo else sympy.Min(x, high)
        integral = Integral(f(_TIME) * density(_TIME), (_TIME, low, end))
        return integral if low == 0 or x == oo else Piecewise((0, x < low), (integral, True))

    return expectation


def _laplace_by(expectation: Callable[[Function, Expr], Expr]) -> Function:
    return lambda s: expectation(lambda t: exp(-s * t), oo)


def _deterministic(value: Expr) -> SymbolicLaw:
    def expectation(f: Function, x: Expr) -> Expr:
        return f(value) if x == oo else Piecewise((0, x < value), (f(value), True))

    return SymbolicLaw(
        tail=lambda x: Piecewise((1, x < value), (0, True)),
        cdf=lambda x: Piecewise((0, x < value), (1, True)),
        moments=lambda k: value**k,
        laplace=_laplace_by(expectation),
        expectation=expectation,
        conditions=(value >= 0,),
    )


def _uniform(low: Expr, high: Expr) -> SymbolicLaw:
    width = high - low

    def arrivals(rate: Expr, k: Expr) -> Expr:
        up_to = [sympy.lowergamma(k + 1, rate * end) for end in (low, high)]
        return (up_to[1] - up_to[0]) / (factorial(k) * rate * width)

    return SymbolicLaw(
        tail=lambda x: Piecewise((1, x < low), ((high - x) / width, x < high), (0, True)),
        cdf=lambda x: Piecewise((0, x < low), ((x - low) / width, x < high), (1, True)),
        moments=lambda k: sympy.factor((high ** (k + 1) - low ** (k + 1)) / ((k + 1) * width)),
        laplace=lambda s: (exp(-s * low) - exp(-s * high)) / (s * width),
        expectation=_with_density(lambda t: 1 / width, low, high),
        conditions=(low >= 0, width > 0),
        closed_arrivals=arrivals,
    )


def _gamma(shape: Expr, rate: Expr) -> SymbolicLaw:
    norm = sympy.gamma(shape)

    def rising(k: Expr) -> Expr:
        return sympy.rf(shape, k) if k.is_Integer and k < 10 else sympy.gamma(shape + k) / norm

    def laplace(s: Expr) -> Expr:
        return (rate / (rate + s)) ** shape

    def arrivals(s: Expr, k: Expr) -> Expr:
        return rising(k) / factorial(k) * laplace(s) * (s / (rate + s)) ** k

    def arrivals_up_to(s: Expr, k: int, x: Expr) -> Expr:
        return arrivals(s, sympy.Integer(k)) * _gamma(shape + k, rate + s).cdf(x)

    return SymbolicLaw(
        tail=lambda x: sympy.uppergamma(shape, rate * x, evaluate=shape == 1) / norm,
        cdf=lambda x: sympy.lowergamma(shape, rate * x, evaluate=shape == 1) / norm,
        moments=lambda k: rising(k) / rate**k,
        laplace=laplace,
        expectation=_with_density(lambda t: rate**shape * t ** (shape - 1) * exp(-rate * t) / norm),
        conditions=(shape > 0, rate > 0),
        closed_arrivals=arrivals,
        closed_arrivals_up_to=arrivals_up_to,
    )


def _exponential(rate: Expr) -> SymbolicLaw:
    return _gamma(sympy.S.One, rate)


def _hyperexponential(probabilities: list[Expr], rates: list[Expr]) -> SymbolicLaw:
    if len(probabilities) != len(rates):
        raise InputError("probabilities and rates differ in length; give one rate for each")
    law = mixture(list(zip(probabilities, map(_exponential, rates), strict=True)))
    return replace(law, conditions=(*_is_distribution(probabilities), *law.conditions))


def mixture(branches: list[tuple[Expr, SymbolicLaw]]) -> SymbolicLaw:
    """The weights add up to 1, and may be negative."""

    def mixed(function: str) -> Callable[..., Expr]:
        return lambda *args: sum(weight * getattr(law, function)(*args) for weight, law in branches)

    return SymbolicLaw(
        tail=mixed("tail"),
        cdf=mixed("cdf"),
        moments=mixed("moment"),
        laplace=mixed("laplace"),
        expectation=mixed("expectation"),
        conditions=tuple(condition for _, law in branches for condition in law.conditions),
        closed_arrivals=mixed("arrivals"),
        closed_arrivals_up_to=mixed("arrivals_up_to"),
    )


def _phase_type(alpha: list[Expr], table: list[list[Expr]]) -> SymbolicLaw:
    size = len(alpha)
    if len(table) != size or any(len(row) != size for row in table):
        raise InputError(f"alpha has {size} entries; give T as {size} rows of {size}")
    if size > MAX_SYMBOLIC_PHASES:
        raise InputError(f"formulas take at most {MAX_SYMBOLIC_PHASES} phases; use eval")
    start, rates, s = sympy.Matrix([alpha]), sympy.Matrix(table), sympy.Dummy("s")
    exits = -rates * sympy.ones(size, 1)

    def characteristic(matrix: sympy.Matrix) -> Expr:
        return sympy.Poly(matrix.charpoly(sympy.Dummy()).all_coeffs(), s).as_expr()

    # By the matrix determinant lemma, which spares an inverse.
    transform = sympy.factor(1 - characteristic(rates + exits * start) / characteristic(rates))

    def derivative(k: Expr, at: Expr) -> Expr:
        if not k.is_Integer or k > 2 * MAX_SYMBOLIC_PHASES:
            raise InputError(
                f"phase_type has this formula for whole orders up to {2 * MAX_SYMBOLIC_PHASES} "
                "only; give one, or use eval"
            )
        return sympy.factor(transform.diff(s, k).subs(s, at))

    is_triangular = rates.is_upper or rates.is_lower

    @cache
    def general_tail() -> Expr:
        if is_triangular:
            return sum(start * (rates * _TIME).exp())
        if size > 2:
            raise InputError("the tail has a formula for two phases or a triangular T; use eval")
        # Two exponentials, weighted to give the right density at 0.
        gap = sympy.sqrt(rates.trace() ** 2 - 4 * rates.det())
        slow = (-rates.trace() - gap) / 2
        weight = ((start * exits)[0] - slow) / gap
        return (1 - weight) * exp(-slow * _TIME) + weight * exp(-(slow + gap) * _TIME)

    def tail(x: Expr) -> Expr:
        return general_tail().subs(_TIME, x)

    # The exponential of a triangular T is written for the case that its rates differ.
    diagonal = dict.fromkeys(rates.diagonal()) if is_triangular else ()
    distinct = (sympy.Ne(*pair) for pair in combinations(diagonal, 2))
    moves = (rate >= 0 for i, row in enumerate(table) for j, rate in enumerate(row) if i != j)
    return SymbolicLaw(
        tail=tail,
        cdf=lambda x: 1 - tail(x),
        moments=lambda k: (-1) ** k * derivative(k, sympy.S.Zero),
        laplace=lambda at: transform.subs(s, at),
        expectation=_with_density(lambda t: -tail(t).diff(t)),
        conditions=(*_is_distribution(alpha), *moves, *distinct, *(rate >= 0 for rate in exits)),
        closed_arrivals=lambda rate, k: (-rate) ** k / factorial(k) * derivative(k, rate),
    )


def _lognormal(mu: Expr, sigma: Expr) -> SymbolicLaw:
    def score(x: Expr) -> Expr:
        return (sympy.log(x) - mu) / (sigma * sympy.sqrt(2))

    def expectation(f: Function, x: Expr) -> Expr:
        # In the variable of a standard law, so that quadrature finds the peak at any parameters.
        if x == oo:  # not the normal one, where exp(-exp(z)) would be out of any number's range
            standard = f(exp(mu) * _TIME**sigma) * exp(-(sympy.log(_TIME) ** 2) / 2) / _TIME
            return Integral(standard, (_TIME, 0, oo)) / sympy.sqrt(2 * sympy.pi)
        z = sympy.Dummy("z", real=True)
        normal = f(exp(mu + sigma * z)) * exp(-(z**2) / 2)
        return Integral(normal, (z, -oo, (sympy.log(x) - mu) / sigma)) / sympy.sqrt(2 * sympy.pi)

    return SymbolicLaw(
        tail=lambda x: sympy.erfc(score(x)) / 2,
        cdf=lambda x: sympy.erfc(-score(x), evaluate=False) / 2,
        moments=lambda k: exp(k * mu + k**2 * sigma**2 / 2),
        laplace=_laplace_by(expectation),
        expectation=expectation,
        conditions=(sigma > 0,),
    )


def _weibull(shape: Expr, scale: Expr) -> SymbolicLaw:
    def tail(x: Expr) -> Expr:
        return exp(-((x / scale) ** shape))

    def expectation(f: Function, x: Expr) -> Expr:
        # Over a standard exponential time, which has neither a pole nor a narrow peak.
        end = oo if x == oo else (x / scale) ** shape
        return Integral(f(scale * _TIME ** (1 / shape)) * exp(-_TIME), (_TIME, 0, end))

    return SymbolicLaw(
        tail=tail,
        cdf=lambda x: 1 - tail(x),
        moments=lambda k: scale**k * sympy.gamma(1 + k / shape),
        laplace=_laplace_by(expectation),
        expectation=expectation,
        conditions=(shape > 0, scale > 0),
    )


def _pareto(shape: Expr, scale: Expr) -> SymbolicLaw:
    def arrivals(rate: Expr, k: Expr) -> Expr:
        upper = sympy.uppergamma(k - shape, rate * scale, evaluate=False)
        return shape * (rate * scale) ** shape * upper / factorial(k)

    def moment(k: Expr) -> Expr:
        return Piecewise((shape * scale**k / (shape - k), shape > k), (oo, True))

    return SymbolicLaw(
        tail=lambda x: Piecewise((1, x < scale), ((scale / x) ** shape, True)),
        cdf=lambda x: Piecewise((0, x < scale), (1 - (scale / x) ** shape, True)),
        moments=moment,
        laplace=lambda s: arrivals(s, sympy.S.Zero),
        expectation=_with_density(lambda t: shape * scale**shape / t ** (shape + 1), scale),
        conditions=(shape > 0, scale > 0),
        closed_arrivals=arrivals,
    )


def _quasi_exponential(rate: Expr, A: Expr) -> SymbolicLaw:
    if A == 1:
        return _deterministic(sympy.S.Zero)

    def moment(k: Expr) -> Expr:
        j = sympy.Dummy("j", integer=True, positive=True)
        series = -sympy.log(1 - A) if k == 1 else sympy.Sum(A**j / j**k, (j, 1, oo))
        return factorial(k) * (1 - A) / (A * rate**k) * series

    expectation = _with_density(
        lambda t: rate * (1 - A) * exp(-rate * t) / (1 - A * exp(-rate * t)) ** 2
    )
    return SymbolicLaw(
        tail=lambda x: (1 - A) / (exp(rate * x) - A),
        cdf=lambda x: (1 - exp(-rate * x)) / (1 - A * exp(-rate * x)),
        moments=moment,
        laplace=_laplace_by(expectation),
        expectation=expectation,
        conditions=(rate > 0, A > 0, A < 1),
    )


def _is_distribution(weights: list[Expr]) -> list[sympy.Basic]:
    return [*(weight >= 0 for weight in weights), sympy.Eq(sum(weights), 1)]


BUILDERS: dict[str, Callable[..., SymbolicLaw]] = {
    "exponential": _exponential,
    "deterministic": _deterministic,
    "uniform": _uniform,
    "erlang": _gamma,
    "gamma": _gamma,
    "lognormal": _lognormal,
    "weibull": _weibull,
    "pareto": _pareto,
    "hyperexponential": _hyperexponential,
    "phase_type": _phase_type,
    "quasi_exponential": _quasi_exponential,
}
