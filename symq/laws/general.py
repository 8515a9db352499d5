"""Laws of the user's own. All their values come from quadrature, so they are estimated."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING, Any, ClassVar

from flint import acb, arb, ctx, fmpq

from symq.deferred import numpy, sympy
from symq.errors import InputError
from symq.laws.decay import SlowTailError
from symq.laws.enclosures import PythonFunction, function_of, short
from symq.laws.law import Generator, Law, Samples, symbolic
from symq.laws.panels import Kernel, Rule
from symq.laws.parameters import nonnegative, vector
from symq.laws.quadrature import Integrand, require_falling
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.scalars import monotone
from symq.syntax.numbers import is_sympy

if TYPE_CHECKING:
    from symq.laws.piecewise import Piecewise
    from symq.numeric.value import Guarantee

CHECK_BITS = 96
BELOW_ZERO = fmpq(-1)  # as a lower limit, it takes in an atom at 0
_HIGHEST_ORDER_IN_FORMULAS = 16


class GeneralLaw(Law):
    """A law from a function of x: a SymPy expression, its text, or for a tail a Python function."""

    argument_names: ClassVar[tuple[str, ...]] = ("expression", "x")

    def __init__(self, expression: Any, x: object = None, breaks: Iterable[object] = ()) -> None:
        self.breaks = tuple(nonnegative("a break", point) for point in vector("breaks", breaks))
        self._known: dict[tuple[object, ...], Any] = {}
        self._piecewise: Piecewise | None = None
        if callable(expression) and not is_sympy(expression):
            self.expression, self.x = expression, None
        else:
            from symq.laws.piecewise import Piecewise

            self._piecewise = Piecewise(expression, x, self.breaks)
            self.expression, self.x = self._piecewise.given, self._piecewise.given_variable
        if self.is_numeric:
            with working_precision(CHECK_BITS):
                self._check()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (*self.arguments, self.breaks)

    @cached_property
    def is_numeric(self) -> bool:
        return self._piecewise is None or self._piecewise.is_numeric

    @property
    def guarantee(self) -> Guarantee:
        return "estimated"

    def parameters(self) -> dict[str, Scalar]:
        return {}

    def has_moment(self, k: int) -> bool:
        self.require_numbers()
        return k == 0 or self._is_integrable(k - int(self._integrand.is_tail))

    def _has_unproved_heavy_tail(self) -> bool:
        return self._piecewise is None and self._integrand.decay.is_heavy()

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        return self._poisson_means(rate, count, None) if count else []

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        none, one = self._poisson_means(rate, 2, x) if x else (self._mass_at_zero(), fmpq(0))
        return none, one

    def break_points(self) -> tuple[fmpq, ...]:
        return tuple(sorted({*self._breaks, *self._integrand.noticed_breaks}))

    def end(self) -> fmpq | None:
        if (end := self._integrand.decay.end) is None:
            return None
        # The samples place the end just above a break point that is the true one.
        last = max(point for point in self.break_points() if point <= end)
        return last if end - last <= end / 2**40 else end

    def excess_moments(self, x: fmpq, count: int) -> list[Scalar]:
        means = self._excess_powers(x, range(1, count + 1)) if count else []
        return [mean / arb.fac_ui(j) for j, mean in enumerate(means, 1)]

    def _moment(self, k: Any) -> Scalar:
        return self._remembered("moment", k, lambda: self._excess_powers(fmpq(0), [k])[0])

    def _fractional_moment(self, k: fmpq) -> Scalar:
        return self._moment(k)

    def _cdf(self, x: Scalar) -> Scalar:
        return monotone(self._cdf_at, x)

    def _tail(self, x: Scalar) -> Scalar:
        return monotone(self._tail_at, x)

    def _integrated_tail(self, x: Scalar) -> Scalar:
        return monotone(lambda x: self._excess_powers(x, [1])[0], x)

    def _laplace(self, s: Scalar) -> Scalar:
        return self._poisson_means(s, 1, None)[0]

    def _sample(self, generator: Generator, size: int) -> Samples:

        variates: Samples = numpy.interp(generator.standard_exponential(size), *self._quantiles)
        return variates

    @cached_property
    def _quantiles(self) -> tuple[Samples, Samples]:
        from symq.laws.quantiles import quantile_table

        return quantile_table(self.tail, self.break_points())

    @cached_property
    def _breaks(self) -> list[fmpq]:
        found = self._piecewise.break_points() if self._piecewise else self.breaks
        return sorted({fmpq(0), *found})

    @cached_property
    def _break_set(self) -> set[fmpq]:
        return set(self._breaks)

    @property
    def _symbolic(self) -> Piecewise:
        if self._piecewise is None:
            raise InputError("a Python function has no formula; give a SymPy expression or a law")
        return self._piecewise

    def _is_integrable(self, power: Any) -> bool:
        """Samples cannot show divergence, since the function may fall faster beyond the last."""
        decay, piecewise = self._integrand.decay, self._piecewise
        if decay.is_integrable(float(power)):
            return True
        if (key := ("diverges", power)) not in self._known:
            self._known[key] = piecewise.diverges(power) if piecewise else decay.is_steady()
        if self._known[key]:
            return False
        raise SlowTailError(
            "cannot tell whether a moment is finite: its integral still grows as far out as symq "
            "samples the law, and is not shown to diverge; use a named law, or a tail that ends"
        )

    def _remembered(self, name: str, argument: object, compute: Callable[[], Any]) -> Any:
        if (key := (name, argument, ctx.prec)) not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def _integrals(self, kernel: Kernel, low: fmpq, high: fmpq | None) -> list[arb]:
        return self._rule(kernel, low, high).integrals(kernel)

    def _poisson_integrals(
        self, rate: Scalar, count: int, low: fmpq, high: fmpq | None
    ) -> list[arb]:
        """The integrals of the function against the Poisson probabilities of k < count."""
        # Each of these overlaps with those within a standard deviation, which stand in for it.
        probes = sorted({count - 1, *(j * j for j in range(math.isqrt(count - 1) + 1))})
        rule = self._rule(Kernel(probes, decay=rate), low, high)
        sums = rule.power_sums(arb(rate), lambda t: rate * t, count)
        return [total * (1 + rule.error) / arb.fac_ui(k) for k, total in enumerate(sums)]

    def _transform_integrals(self, first: acb, spacing: arb, count: int) -> list[acb]:
        """The integrals of the function against exp(-s t) on a line, to absolute accuracy."""
        kernel = Kernel([0], decay=first.real, frequency=first.imag + count * spacing)
        rule = self._rule(kernel, BELOW_ZERO, None)
        error = 3 * rule.error * rule.integrals(kernel)[0]
        sums = rule.power_sums(first, lambda t: acb(0, -spacing * t).exp(), count)
        return [total + acb(error, error) for total in sums]

    def _rule(self, kernel: Kernel, low: fmpq, high: fmpq | None) -> Rule:
        return self._integrand.rule(kernel, max(low, fmpq(0)), high)

    def _moment_formulas(self, integral: Callable[[sympy.Expr], sympy.Expr]) -> dict[str, Any]:
        """`closed_moment` and `moments_below`. A moment in doubt stays an integral."""

        def is_infinite(k: Any) -> bool:
            with suppress(SlowTailError):
                return self.is_numeric and k.is_number and not self.has_moment(k)
            return False

        orders = map(sympy.Integer, range(1, _HIGHEST_ORDER_IN_FORMULAS))
        return {
            "closed_moment": lambda k: sympy.oo if is_infinite(k) else integral(k),
            "moments_below": next(filter(is_infinite, orders), sympy.oo),
        }

    @cached_property
    @abstractmethod
    def _integrand(self) -> Integrand: ...

    @abstractmethod
    def _check(self) -> None:
        """Raise InputError unless the function describes the law of a time."""

    @abstractmethod
    def _cdf_at(self, x: fmpq) -> Scalar: ...

    @abstractmethod
    def _tail_at(self, x: fmpq) -> Scalar: ...

    @abstractmethod
    def _excess_powers(self, x: fmpq, orders: Sequence[Any]) -> list[arb]:
        """E ((S - x)^+)^k for each positive order k."""

    @abstractmethod
    def _poisson_means(self, rate: Scalar, count: int, high: fmpq | None) -> list[Scalar]:
        """P(N = k, S <= high) for k < count."""


class TailLaw(GeneralLaw):
    """What `symq.laws.from_tail` returns. Means are integrals of the tail, by parts."""

    name = "from_tail"

    def __repr__(self) -> str:
        function = getattr(self.expression, "__name__", self.expression)
        return super().__repr__() if self._piecewise else f"{self.name}({function})"

    def atoms(self) -> tuple[fmpq, ...]:
        with working_precision(CHECK_BITS):
            self.truncated_mean(fmpq(2**64))  # which notices the jumps that are not named
            limits = ((x, self._limit(x, -1), self._limit(x, 1)) for x in self.break_points()[1:])
            jumps = [x for x, before, after in limits if before - after > before * arb(2) ** -32]
            return (fmpq(0), *jumps) if self._mass_at_zero() > 0 else tuple(jumps)

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        integrals = self._transform_integrals(first, spacing, count)
        return [1 - (first + acb(0, k * spacing)) * value for k, value in enumerate(integrals)]

    def truncated_mean(self, x: fmpq) -> Scalar:
        return self._remembered(
            "mean up to", x, lambda: self._integrals(Kernel([0]), fmpq(0), x)[0]
        )

    @cached_property
    def _integrand(self) -> Integrand:
        function = self._piecewise.function if self._piecewise else PythonFunction(self.expression)
        return Integrand(function, self._breaks, is_tail=True)

    def _check(self) -> None:
        decay, first = self._integrand.decay, fmpq(1, 2**128)
        if isinstance(function := self._integrand.function, PythonFunction):
            function.refuse_floats(
                max((x for x, _ in decay.samples[:-1]), default=self._breaks[-1])
            )
        limits = [(x, self._limit(x, side)) for x in self._breaks[1:] for side in (-1, 1)]
        require_falling([*limits, *decay.samples])
        if not self._integrand.checked(first) > 0:
            raise InputError("the tail is 0 everywhere; give P(S > x), or use deterministic(0)")
        if decay.end is None and decay.exponent < 2**-20:
            raise InputError(
                f"the tail stays near {short(decay.samples[-1][1])}, so the mass is less than 1; "
                "give one that falls to 0"
            )
        self.truncated_mean(fmpq(2**64))  # which checks the tail at every node
        if self._piecewise and self._mass_at_zero() > 0 and self._piecewise.is_tail_below_zero():
            raise InputError(
                "this is the tail of a law with negative values; to count them as 0, write "
                "Piecewise((1, x < 0), (tail, True))"
            )

    def _limit(self, x: fmpq, side: int) -> Scalar:
        """From the left or the right. The formula of a piece may have no value at its end."""
        with suppress(InputError):
            return self._integrand.checked(x, side)
        return self._integrand.checked(x + side * (x or 1) / fmpq(2) ** (16 * ctx.prec))

    def _mass_at_zero(self) -> Scalar:
        mass = 1 - self._limit(fmpq(0), 1)
        # Where the tail is read just beside 0, it is a little below its limit.
        return mass if isinstance(mass, fmpq) or mass > arb(2) ** -64 else fmpq(0)

    def _tail_at(self, x: fmpq) -> Scalar:
        if x in self._break_set or x in self._integrand.noticed_breaks:
            return self._limit(x, 1)
        is_far = any(
            far is not None and x > far for far in (self.end(), self._integrand.decay.last)
        )
        if is_far and isinstance(self._integrand.function, PythonFunction):
            return self._integrand(x)
        return self._integrand.checked(x)

    def _cdf_at(self, x: fmpq) -> Scalar:
        return 1 - self._tail_at(x)

    def _density(self, x: Scalar) -> Scalar:
        piecewise = self._symbolic
        slope = self._remembered(
            "density",
            None,
            lambda: function_of(-piecewise.expression.diff(piecewise.x), piecewise.x),
        )
        return slope(arb(x).mid().fmpq() if isinstance(x, arb) else x, 1)

    def _excess_powers(self, x: fmpq, orders: Sequence[Any]) -> list[arb]:
        integrals = self._integrals(Kernel([k - 1 for k in orders], x), x, None)
        return [k * integral for k, integral in zip(orders, integrals, strict=True)]

    def _poisson_means(self, rate: Scalar, count: int, high: fmpq | None) -> list[Scalar]:
        def poisson(t: fmpq) -> list[arb]:
            load = arb(rate * t)
            return [(-load).exp() * load**k / arb.fac_ui(k) for k in range(count)]

        # Starting where the tail first falls spares a cancellation at high rates.
        *_, low = takewhile(lambda x: x == 0 or self._limit(x, -1) == 1, self._breaks)
        integrals = [0, *self._poisson_integrals(rate, count, low, high)]
        means = [p + rate * (integrals[k] - integrals[k + 1]) for k, p in enumerate(poisson(low))]
        if high is None:
            return means
        return [
            mean - p * self._tail_at(high) for mean, p in zip(means, poisson(high), strict=True)
        ]

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        tail = self._symbolic

        def expectation(f: symbolic.Function, x: sympy.Expr) -> sympy.Expr:
            slope = f(symbolic.TIME).diff(symbolic.TIME).factor()
            inner = tail.integral(lambda t: slope.subs(symbolic.TIME, t), high=x)
            return f(symbolic.ZERO) + inner - (0 if x == sympy.oo else f(x) * tail.at(x))

        mass_at_zero = 1 - tail.limit(0, "+")
        if self.is_numeric:
            has_atoms = bool(self.atoms())
        else:
            jumps = (tail.limit(k - 1, "-") - tail.limit(k, "+") for k in range(1, len(tail.spans)))
            has_atoms = any(sympy.simplify(jump) != 0 for jump in (mass_at_zero, *jumps))
        return symbolic.SymbolicLaw(
            tail.at,
            expectation=expectation,
            mass_at_zero=mass_at_zero,
            has_atoms=has_atoms,
            closed_pieces=symbolic.integrated_pieces(tail.spans),
            **self._moment_formulas(lambda k: k * tail.integral(lambda t: t ** (k - 1))),
        )
