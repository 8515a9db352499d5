"""What every law offers, and what a family must supply."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from flint import acb, arb, fmpq, fmpq_poly, fmpz

from symq.deferred import Deferred, numpy, sympy
from symq.errors import InputError, quoted, unknown_name
from symq.laws.arguments import in_kind
from symq.laws.bounds import Sector, to_full_precision
from symq.laws.parametrized import Parametrized
from symq.numeric.precision import Scalar
from symq.syntax.numbers import is_sympy

if TYPE_CHECKING:
    from symq.laws import symbolic as symbolic
else:
    symbolic = Deferred("symq.laws.symbolic")  # which imports SymPy

Generator: TypeAlias = "numpy.random.Generator"
Samples: TypeAlias = "numpy.typing.NDArray[numpy.float64]"

MAX_PHASES = 2000


class InfiniteMomentError(InputError):
    """A moment that was asked for is infinite.

    >>> from symq.laws import Pareto
    >>> try:
    ...     Pareto(2, 1).moment(2)
    ... except InfiniteMomentError as error:
    ...     print(error)
    'pareto(2, 1)' has an infinite moment of order 2; use a law with a lighter tail
    """


class PhaseForm(NamedTuple):
    """The time to absorption of a chain that starts by `alpha` and moves at the rates `T`."""

    alpha: list[Scalar]
    T: list[list[Scalar]]


class TailPiece(NamedTuple):
    """The tail is `polynomial(x)` for `start <= x < end`."""

    start: fmpq
    end: fmpq
    polynomial: fmpq_poly


class Law(Parametrized, ABC):
    """The law of a time S >= 0. It is immutable, and suits any precision.

    `cdf`, `tail`, `density`, `integrated_tail`, `laplace` and `moment` answer in the kind of
    number that they are given:

    - a float or an mpmath number gives the same kind, right to its precision;
    - a `Fraction` gives a `Fraction` if the value is known as one, and else an `mpf`;
    - an `int` or a FLINT number gives an exact `fmpq`, or an `arb` at the working precision;
    - a SymPy expression gives a formula, which takes a symbol to be positive;
    - a list or a NumPy array gives a list or an array of these.

    With symbols among the parameters, every result is a formula. Numbers are as sure as
    `guarantee` says. The other methods serve the models, and work in FLINT numbers.

    >>> import sympy
    >>> from symq.laws import Gamma
    >>> Gamma(1, 2).cdf(0.5)
    0.6321205588285577
    >>> a, s = sympy.symbols("a s", positive=True)
    >>> Gamma(a, 2).laplace(s).subs(a, 1)
    2/(s + 2)
    """

    def cdf(self, x: Any) -> Any:
        """P(S <= x), to full relative accuracy; see `Law` for the kinds of x and the guarantee.

        >>> from symq.laws import Uniform
        >>> Uniform(0, 2).cdf(0.5)
        0.25
        """

        def enclose(x: Scalar) -> Scalar:
            if x <= 0:
                return self._mass_at_zero() if x == 0 else fmpq(0)
            return self._cdf(x) if x > 0 else arb(0).union(self._cdf(x.upper()))

        return self._apply("cdf", enclose, x, at_infinity=1)

    def tail(self, x: Any) -> Any:
        """P(S > x), to full relative accuracy; see `Law` for the kinds of x and the guarantee.

        >>> from symq.laws import Exponential
        >>> Exponential(1).tail(100.0)
        3.720075976020836e-44
        """
        return self._apply("tail", lambda x: self._tail(x) if x > 0 else 1 - self.cdf(x), x, 0)

    def density(self, x: Any) -> Any:
        """The derivative of `cdf` at x, from the right; InputError for a law with atoms.

        >>> from symq.laws import Uniform
        >>> Uniform(0, 2).density(0.5)
        0.5
        """

        def enclose(x: Scalar) -> Scalar:
            if self.atoms():
                raise InputError(f"{quoted(self)} has atoms, and so no density; use cdf or tail")
            value = fmpq(0) if x < 0 else self._density(x)
            if x == 0 and not arb(value).is_finite():
                raise InputError(f"the density of {quoted(self)} has no value at 0; give x > 0")
            return value

        return self._apply("density", enclose, x, at_infinity=0)

    def integrated_tail(self, x: Any) -> Any:
        """The integral of the tail from x on, E (S - x)^+. It needs a finite mean.

        >>> from symq.laws import Uniform
        >>> Uniform(0, 2).integrated_tail(1.0)
        0.25
        """

        def enclose(x: Scalar) -> Scalar:
            self.require_moment(1)
            return self._integrated_tail(x) if x > 0 else self.mean() - x * self.tail(x)

        return self._apply("integrated_tail", enclose, x, at_infinity=0)

    def laplace(self, s: Any) -> Any:
        """E exp(-s S), for s >= 0 or a complex s with a positive real part.

        A transform in closed form goes on to the left of 0, for as long as it is finite.

        >>> from symq.laws import Erlang
        >>> Erlang(2, 1).laplace(1.0)
        0.25
        """

        def enclose(point: Any) -> Any:
            if point == 0 or self.is_instant():
                return fmpq(1)
            real = point.real if isinstance(point, acb) else point
            is_flint = isinstance(s, int | fmpq | arb | acb) and self.guarantee == "certified"
            if real <= 0 and not (is_flint or self.converges_at(real)):
                raise InputError(
                    f"the transform of {quoted(self)} is infinite or unknown at {quoted(s)}; "
                    "give 0, or a positive real part"
                )
            if not isinstance(point, acb) or real <= 0:
                return self._laplace(point)
            if point.imag < 0:
                return self.laplace_line(point.conjugate(), arb(0), 1)[0].conjugate()
            return self.laplace_line(point, arb(0), 1)[0]

        return self._apply("laplace", enclose, s)

    def moment(self, k: Any) -> Any:
        """E S^k for k >= 0. An infinite one raises InfiniteMomentError, or is `oo` in a formula.

        >>> from symq.laws import Gamma
        >>> Gamma(1.5, 1.6).moment(2), Gamma(1, 1).moment(0.5)
        (375/256, 0.886226925452758)
        """

        def enclose(order: Scalar) -> Scalar:
            if not (isinstance(order, fmpq) and order >= 0):
                raise InputError(f"the order is {quoted(k)}; give a real number, 0 or more")
            self.require_moment(order)
            if order.q != 1:
                return self._fractional_moment(order)
            return self._moment(int(order)) if order else fmpq(1)

        return self._apply("moment", enclose, k)

    def mean(self) -> Any:
        """E S, which is `moment(1)`.

        >>> from symq.laws import Gamma
        >>> Gamma(1, 2).mean() == 0.5
        True
        """
        return self.moment(1)

    def variance(self) -> Any:
        """E S^2 - (E S)^2, of the same kind as `moment(2)`.

        >>> from symq.laws import Gamma
        >>> Gamma(3, 2).variance()
        3/4
        """
        if not self.is_numeric:
            return (self.moment(2) - self.mean() ** 2).factor()
        return in_kind(lambda _: self.moment(2) - self.mean() ** 2, 0)

    def sample(self, generator: Generator, size: int) -> Samples:
        """`size` independent variates in double precision, from a NumPy `generator`.

        >>> import numpy
        >>> from symq.laws import Deterministic
        >>> Deterministic(2).sample(numpy.random.default_rng(1), 3).tolist()
        [2.0, 2.0, 2.0]
        """
        self.require_numbers()
        return self._sample(generator, size)

    def parameters(self) -> dict[str, Scalar]:
        """The parameters that are single numbers or expressions, by name.

        >>> from symq.laws import Gamma
        >>> Gamma(1.5, 2).parameters()
        {'shape': 3/2, 'rate': 2}
        """
        named = zip(self.argument_names, self.arguments, strict=True)
        return {name: value for name, value in named if isinstance(value, fmpq) or is_sympy(value)}

    def parameter(self, name: str) -> Scalar:
        """One of `parameters`; InputError if there is none of this name.

        >>> from symq.laws import Gamma
        >>> Gamma(1.5, 2).parameter("shape")
        3/2
        """
        known = self.parameters()
        if name not in known:
            raise unknown_name(f"parameter of {self.name}", name, known)
        return known[name]

    def require_numbers(self) -> None:
        """Raise InputError unless the law `is_numeric`.

        >>> from symq.laws import Gamma
        >>> Gamma(1.5, 2).require_numbers()
        """
        if not self.is_numeric:
            raise InputError(
                f"{quoted(self)} has parameters that are not rational numbers; give numbers, "
                "or ask for a formula"
            )

    def has_moment(self, k: int) -> bool:
        """Whether E S^k is finite.

        >>> from symq.laws import Pareto
        >>> Pareto(2, 1).has_moment(1), Pareto(2, 1).has_moment(2)
        (True, False)
        """
        return True

    def _has_unproved_heavy_tail(self) -> bool:
        """Whether `has_moment` may deny a moment on the strength of samples alone."""
        return False

    def moment_ball(self, k: int) -> arb:
        """A finite E S^k as a ball, which is quick at any order.

        >>> from symq.laws import Exponential
        >>> Exponential(1).moment_ball(5) == 120
        True
        """
        return arb(self.moment(k))

    def is_instant(self) -> bool:
        """Whether S = 0.

        >>> from symq.laws import Deterministic
        >>> Deterministic(0).is_instant()
        True
        """
        return bool(self.end() == 0)

    def atoms(self) -> tuple[fmpq, ...]:
        """The times that have a positive probability; of infinitely many, the first ones.

        >>> from symq.laws import Deterministic
        >>> Deterministic(2).atoms()
        (2,)
        """
        return (fmpq(0),) if self.is_instant() else ()

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        """The transform at s = first + i k spacing for k < count, in the first quadrant.

        >>> from symq.laws import Exponential
        >>> [complex(z) for z in Exponential(1).laplace_line(acb(1), arb(2), 2)]
        [(0.5+0j), (0.25-0.25j)]
        """
        return [self._laplace(first + acb(0, k * spacing)) for k in range(count)]

    def laplace_ray(self, apex: fmpq, first: acb, step: arb, count: int) -> list[acb]:
        """The transform at s = apex + first exp(k step) for k < count, above the real axis.

        The transform must converge at the apex. The ray may lean to the left by less than
        `continuation_angle`.

        >>> from symq.laws import Exponential
        >>> [complex(z) for z in Exponential(1).laplace_ray(fmpq(0), acb(0, 1), arb(0), 1)]
        [(0.5-0.5j)]
        """
        points = (apex + first * (k * step).exp() for k in range(count))
        return [acb(self.laplace_line(s, arb(0), 1)[0]) for s in points]

    def continuation_angle(self) -> float | None:
        """How far past the vertical `laplace_ray` is analytic and bounded; None if unknown.

        >>> from symq.laws import Deterministic
        >>> Deterministic(1).continuation_angle()
        0.0
        """
        return None

    def converges_at(self, s: Scalar) -> bool:
        """Whether `laplace` is finite and known at a real part s <= 0, as a closed form may be.

        >>> from symq.laws import Exponential
        >>> Exponential(2).converges_at(-1), Exponential(2).converges_at(-2)
        (True, False)
        """
        return False

    def has_rational_transform(self) -> bool:
        """Whether `laplace` is a rational function.

        >>> from symq.laws import Gamma
        >>> Gamma(1.5, 2).has_rational_transform()
        False
        """
        return False

    @abstractmethod
    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        """P(N = k) for k < count, where N counts Poisson arrivals at a positive rate during S.

        >>> from symq.laws import Exponential
        >>> Exponential(1).arrival_masses(1, 3)
        [1/2, 1/4, 1/8]
        """

    @abstractmethod
    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        """P(N = 0, S <= x) and P(N = 1, S <= x), for an x whose cdf is positive.

        N counts the Poisson arrivals at `rate` during S.

        >>> from symq.laws import Deterministic
        >>> [f"{float(p):.4f}" for p in Deterministic(1).arrival_masses_up_to(fmpq(2), fmpq(1))]
        ['0.1353', '0.2707']
        """

    def phase_type(self) -> PhaseForm | None:
        """A phase-type representation, if there is one; InputError past `MAX_PHASES`.

        >>> from symq.laws import Erlang
        >>> Erlang(2, 3).phase_type()
        PhaseForm(alpha=[1, 0], T=[[-3, 3], [0, -3]])
        """
        return None

    # The shape of the tail, and bounds on it.

    def break_points(self) -> tuple[fmpq, ...]:
        """0, and the later points where the tail is not analytic. Piece j starts at point j.

        >>> from symq.laws import Uniform
        >>> Uniform(1, 2).break_points()
        (0, 1, 2)
        """
        return (fmpq(0),)

    def end(self) -> fmpq | None:
        """A point from which the tail is 0, if one is known.

        >>> from symq.laws import Uniform
        >>> Uniform(1, 2).end()
        2
        """
        return None

    def polynomial_pieces(self) -> list[TailPiece]:
        """The pieces from 0 on, for as long as the tail is a polynomial in each.

        >>> from symq.laws import Pareto
        >>> Pareto(2, 3).polynomial_pieces()
        [TailPiece(start=0, end=3, polynomial=1)]
        """
        return []

    def polynomial_tail(self) -> list[TailPiece] | None:
        """The tail in pieces from 0 on, if it is piecewise polynomial. It is 0 after the last.

        >>> from symq.laws import Deterministic
        >>> Deterministic(2).polynomial_tail()
        [TailPiece(start=0, end=2, polynomial=1)]
        """
        pieces = self.polynomial_pieces()
        return pieces if self.end() == (pieces[-1].end if pieces else 0) else None

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        """The tail of one piece, continued to complex z.

        The result is not finite unless the continuation is analytic on all of the ball z.

        >>> from symq.laws import Exponential
        >>> Exponential(1).analytic_tail(acb(0, arb.pi())).contains(-1)
        True
        """
        return acb("nan", "nan")

    def tail_bound(self, sector: Sector) -> arb:
        """A bound on the modulus of the continued tail, as a function of log x, in a sector.

        >>> from symq.laws import Exponential
        >>> Exponential(1).tail_bound(Sector(arb(1), arb(2), arb(0), arb(1))) < 0.37
        True
        """
        raise InputError(f"no bounds are known for {quoted(self)}; give it by from_tail")

    def decay_rate(self) -> float | None:
        """The limit of -log P(S > x) / x, or None if it is not known.

        >>> from symq.laws import Gamma
        >>> Gamma(1.5, 2).decay_rate()
        2.0
        """
        return None

    def truncated_mean(self, x: fmpq) -> Scalar:
        """E min(S, x), the integral of the tail up to x > 0.

        >>> from symq.laws import Uniform
        >>> Uniform(0, 2).truncated_mean(fmpq(1))
        3/4
        """
        return to_full_precision(lambda: [self.mean() - self.integrated_tail(x)])[0]

    def excess_moments(self, x: fmpq, count: int) -> list[Scalar]:
        """E ((S - x)^+)^j / j! for j = 1..count, which must be finite; x >= 0.

        >>> from symq.laws import Deterministic
        >>> Deterministic(3).excess_moments(fmpq(1), 2)
        [2, 2]
        """
        # By the binomial theorem, from the moments of the times that exceed x.
        partial = [self._partial_moment(k, x) / fmpz.fac_ui(k) for k in range(count + 1)]
        powers = [arb(-x) ** k / fmpz.fac_ui(k) for k in range(count + 1)]
        return [sum(partial[k] * powers[j - k] for k in range(j + 1)) for j in range(1, count + 1)]

    def formulas(self, define: symbolic.Define = lambda _, value: value) -> symbolic.SymbolicLaw:
        """The law in SymPy, for a model to build its formulas from.

        `define(name, value)` may return a symbol to stand for a long parameter of a fit.

        >>> from symq.laws import Exponential
        >>> Exponential(2).formulas().conditions
        ()
        """

        law = self._formulas(*symbolic.to_expressions(self.arguments), define=define)
        conditions = dict.fromkeys(() if self.is_numeric else map(sympy.S, law.conditions))
        if sympy.false in conditions:
            raise InputError(f"{quoted(self)} does not exist; `symq models law` has the conditions")
        named = zip(self.argument_names, symbolic.to_expressions(self.arguments), strict=True)
        return replace(
            law,
            family=self.name,
            conditions=tuple(c for c in conditions if c is not sympy.true),
            parameters=law.parameters or {k: v for k, v in named if isinstance(v, sympy.Expr)},
        )

    def _apply(
        self, name: str, enclose: Callable[[Any], Scalar], raw: Any, at_infinity: int | None = None
    ) -> Any:
        if self.is_numeric and not is_sympy(raw):
            return in_kind(enclose, raw, at_infinity)
        return self.formulas().at(name, raw)

    def require_moment(self, k: Any) -> None:
        """Raise InfiniteMomentError unless E S^k is finite.

        >>> from symq.laws import Pareto
        >>> Pareto(2, 1).require_moment(1)
        """
        if not self.has_moment(k):
            moment = "mean" if k == 1 else f"moment of order {k}"
            found = f"{quoted(self)} has an infinite {moment}"
            if self.guarantee == "estimated":
                found = f"for {quoted(self)} the {moment} seems infinite"
            raise InfiniteMomentError(f"{found}; use a law with a lighter tail")

    def _mass_at_zero(self) -> Scalar:
        return fmpq(int(self.is_instant()))

    def _fractional_moment(self, k: fmpq) -> Scalar:
        from symq.laws.enclosures import constant

        if (value := constant(self.formulas().at("moment", k))) is None:
            raise InputError(f"{quoted(self)} has moments of whole orders only; give one")
        return value

    # A family supplies the methods below, which are called with positive arguments only.

    @abstractmethod
    def _moment(self, k: int) -> Scalar: ...

    @abstractmethod
    def _cdf(self, x: Scalar) -> Scalar: ...

    @abstractmethod
    def _tail(self, x: Scalar) -> Scalar: ...

    @abstractmethod
    def _laplace(self, s: Scalar) -> Scalar:
        """Unless `laplace_line` is overridden, s may be a complex ball too."""

    def _integrated_tail(self, x: Scalar) -> Scalar:
        return self._partial_moment(1, x) - x * self._tail(x)

    def _partial_moment(self, k: int, x: Scalar) -> Scalar:
        """E[S^k; S > x], unless `excess_moments` and `_integrated_tail` are overridden."""
        raise self._lacks("partial moments")

    def _density(self, x: Scalar) -> Scalar:
        """Also called at 0."""
        raise self._lacks("density")

    def _sample(self, generator: Generator, size: int) -> Samples:
        raise self._lacks("sampler")

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:
        """From the arguments as SymPy expressions."""
        raise self._lacks("formulas")

    def _lacks(self, what: str) -> InputError:
        return InputError(f"{quoted(self)} has no {what}; give the law as a SymPy expression")
