"""Finite mixtures of laws."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar, cast

from flint import acb, arb, fmpq, fmpq_poly

from symq.deferred import numpy
from symq.errors import InputError, quoted
from symq.laws.bounded import Deterministic
from symq.laws.bounds import Sector
from symq.laws.gamma import Exponential, Gamma, GammaComponent
from symq.laws.law import MAX_PHASES, Generator, Law, PhaseForm, Samples, TailPiece, symbolic
from symq.laws.parameters import distribution, positive, vector
from symq.numeric.precision import Scalar


class MixedLaw(Law):
    """A subclass supplies the branches. Whatever is linear in the law is their weighted sum."""

    @abstractmethod
    def branches(self) -> list[tuple[Scalar, Law]]:
        """The positive weights, which may be balls at the working precision, and their laws.

        >>> Hyperexponential([0.25, 0.75], [1, 3]).branches()
        [(1/4, exponential(1)), (3/4, exponential(3))]
        """

    def has_moment(self, k: int) -> bool:
        return all(law.has_moment(k) for law in self._laws())

    def _has_unproved_heavy_tail(self) -> bool:
        return any(law._has_unproved_heavy_tail() for law in self._laws())

    def moment_ball(self, k: int) -> arb:
        return self._sum(lambda law: law.moment_ball(k))

    def atoms(self) -> tuple[fmpq, ...]:
        return tuple(sorted({x for law in self._laws() for x in law.atoms()}))

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        return self._sums(lambda law: law.laplace_line(first, spacing, count))

    def laplace_ray(self, apex: fmpq, first: acb, step: arb, count: int) -> list[acb]:
        return self._sums(lambda law: law.laplace_ray(apex, first, step, count))

    def continuation_angle(self) -> float | None:
        angles = [law.continuation_angle() for law in self._laws()]
        return None if None in angles else min(angle or 0.0 for angle in angles)

    def has_rational_transform(self) -> bool:
        return all(law.has_rational_transform() for law in self._laws())

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        return self._sums(lambda law: law.arrival_masses(rate, count))

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        none, one = self._sums(
            lambda law: (0, 0) if law.cdf(x) == 0 else law.arrival_masses_up_to(rate, x)
        )
        return none, one

    def phase_type(self) -> PhaseForm | None:
        alpha: list[Scalar] = []
        rows: list[list[Scalar]] = []
        for weight, law in self.branches():
            if (form := law.phase_type()) is None:
                return None
            if len(alpha) + len(form.alpha) > MAX_PHASES:
                raise InputError(f"{quoted(self)} has over {MAX_PHASES:,} phases; use fewer")
            rows += [[fmpq(0)] * len(alpha) + row for row in form.T]
            alpha += [weight * start for start in form.alpha]
        return PhaseForm(alpha, [row + [fmpq(0)] * (len(alpha) - len(row)) for row in rows])

    def break_points(self) -> tuple[fmpq, ...]:
        return tuple(sorted({x for law in self._laws() for x in law.break_points()}))

    def end(self) -> fmpq | None:
        ends = [law.end() for law in self._laws()]
        return None if None in ends else max(end or fmpq(0) for end in ends)

    def polynomial_pieces(self) -> list[TailPiece]:
        def polynomial(law: Law, x: fmpq) -> fmpq_poly | None:
            found = next((p.polynomial for p in law.polynomial_pieces() if x < p.end), None)
            return fmpq_poly() if found is None and law.polynomial_tail() is not None else found

        pieces = []
        for start, end in pairwise(self.break_points()):
            parts = [(weight, polynomial(law, start)) for weight, law in self.branches()]
            if any(part is None for _, part in parts):
                break
            pieces.append(TailPiece(start, end, sum(weight * part for weight, part in parts)))
        return pieces

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        start = self.break_points()[piece]
        return self._sum(
            lambda law: law.analytic_tail(z, sum(x <= start for x in law.break_points()) - 1)
        )

    def tail_bound(self, sector: Sector) -> arb:
        return self._sum(lambda law: law.tail_bound(sector))  # the triangle inequality

    def decay_rate(self) -> float | None:
        rates = [law.decay_rate() for law in self._laws()]
        return None if None in rates else min(rate or 0 for rate in rates)

    def truncated_mean(self, x: fmpq) -> Scalar:
        return self._sum(lambda law: law.truncated_mean(x))

    def excess_moments(self, x: fmpq, count: int) -> list[Scalar]:
        return self._sums(lambda law: law.excess_moments(x, count))

    def _mass_at_zero(self) -> Scalar:
        mass = self._sum(lambda law: law.cdf(fmpq(0)))
        return fmpq(0) if mass == 0 else mass  # exact, although the weights may be balls

    def _moment(self, k: int) -> Scalar:
        return self._sum(lambda law: law.moment(fmpq(k)))

    def _fractional_moment(self, k: fmpq) -> Scalar:
        return self._sum(lambda law: law.moment(k))

    def _cdf(self, x: Scalar) -> Scalar:
        return self._sum(lambda law: law._cdf(x))

    def _tail(self, x: Scalar) -> Scalar:
        return self._sum(lambda law: law._tail(x))

    def _density(self, x: Scalar) -> Scalar:
        return self._sum(lambda law: law._density(x))

    def _integrated_tail(self, x: Scalar) -> Scalar:
        return self._sum(lambda law: law._integrated_tail(x))

    def converges_at(self, s: Scalar) -> bool:
        return all(law.converges_at(s) for law in self._laws())

    def _laplace(self, s: Scalar) -> Scalar:
        return self._sum(lambda law: law.laplace(s))

    def _sample(self, generator: Generator, size: int) -> Samples:

        weights, laws = zip(*self.branches(), strict=True)
        chosen = generator.choice(len(laws), size, p=[float(weight) for weight in weights])
        variates = numpy.empty(size)
        for index in numpy.unique(chosen):
            places = numpy.flatnonzero(chosen == index)
            variates[places] = laws[index].sample(generator, len(places))
        return variates

    def _laws(self) -> list[Law]:
        return [law for _, law in self.branches()]

    def _sum(self, value: Callable[[Law], Any]) -> Any:
        return sum(weight * value(law) for weight, law in self.branches())

    def _sums(self, values: Callable[[Law], Iterable[Any]]) -> list[Any]:
        rows = ([weight * value for value in values(law)] for weight, law in self.branches())
        return [sum(column) for column in zip(*rows, strict=True)]


class GammaMixture(MixedLaw):
    """A mixture whose branches are all gamma laws."""

    def components(self) -> list[GammaComponent]:
        """The weight, shape and rate of each branch.

        >>> Hyperexponential([0.25, 0.75], [1, 3]).components()[1]
        GammaComponent(weight=3/4, shape=1, rate=3)
        """
        branches = cast("list[tuple[Scalar, Gamma]]", self.branches())
        return [GammaComponent(weight, law.shape, law.rate) for weight, law in branches]

    def _sample(self, generator: Generator, size: int) -> Samples:

        weights, shapes, rates = numpy.array([list(map(float, x)) for x in self.components()]).T
        chosen = generator.choice(len(weights), size, p=weights) if len(weights) > 1 else 0
        variates: Samples = generator.standard_gamma(shapes[chosen], size) / rates[chosen]
        return variates


class Mixture(MixedLaw):
    """What `symq.laws.mixture` returns."""

    name = "mixture"
    argument_names: ClassVar[tuple[str, ...]] = ("probabilities", "laws")

    def __init__(self, probabilities: object, laws: Sequence[Law]) -> None:
        self.probabilities, self.laws = distribution("probabilities", probabilities), tuple(laws)
        if len(self.probabilities) != len(self.laws):
            kind = self.argument_names[1]
            raise InputError(f"probabilities and {kind} differ in length; give one for each")

    def branches(self) -> list[tuple[Scalar, Law]]:
        return [
            (weight, Deterministic(0) if law.is_instant() else law)
            for weight, law in zip(self.probabilities, self.laws, strict=True)
            if weight
        ]

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        weights = arguments[0]
        law = symbolic.mix(
            [(w, law.formulas()) for w, law in zip(weights, self.laws, strict=True) if w != 0]
        )
        return replace(law, conditions=(*symbolic.is_distribution(weights), *law.conditions))


class Hyperexponential(Mixture, GammaMixture):
    """Exponential at `rates[j]` with probability `probabilities[j]`; values are certified.

    >>> Hyperexponential([0.25, 0.75], [1, 3]).mean()
    1/2
    """

    name = "hyperexponential"
    argument_names = ("probabilities", "rates")

    def __init__(self, probabilities: object, rates: object) -> None:
        self.rates = tuple(positive("a rate", rate) for rate in vector("rates", rates))
        super().__init__(probabilities, [Exponential(rate) for rate in self.rates])
