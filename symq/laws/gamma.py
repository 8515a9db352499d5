"""Finite mixtures of gamma laws: exponential, Erlang, gamma and hyperexponential."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, NamedTuple

from flint import acb, arb, fmpq

from symq.errors import InputError, quoted
from symq.laws.law import MAX_PHASES, Law, PhaseForm, off_cut
from symq.laws.parameters import distribution, positive, vector
from symq.numeric.precision import Scalar
from symq.numeric.scalars import power
from symq.numeric.special import lower_gamma, upper_gamma

if TYPE_CHECKING:
    from numpy.random import Generator

    from symq.laws.law import Samples


class GammaComponent(NamedTuple):
    weight: Scalar
    shape: fmpq
    rate: Scalar


class GammaMixture(Law):
    """A subclass supplies its components, which may be balls at the working precision."""

    @abstractmethod
    def components(self) -> list[GammaComponent]: ...

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        total = acb(0)
        for weight, shape, rate in self.components():
            if shape == 1:
                total += weight * (-rate * z).exp()
            else:
                point = rate * (z if shape.q == 1 else off_cut(z))
                total += weight * point.gamma_upper(shape, regularized=1)
        return total

    def phase_type(self) -> PhaseForm | None:
        components = self.components()
        if any(shape.q != 1 for _, shape, _ in components):
            return None
        if (size := sum(int(shape) for _, shape, _ in components)) > MAX_PHASES:
            raise InputError(f"{quoted(self)} has over {MAX_PHASES:,} phases; use a lower order")
        form = PhaseForm([fmpq(0)] * size, [[fmpq(0)] * size for _ in range(size)])
        first = 0
        for weight, shape, rate in components:
            form.alpha[first] = weight
            for phase in range(first, first + int(shape)):
                form.T[phase][phase] = -rate
                if phase > first:
                    form.T[phase - 1][phase] = rate
            first += int(shape)
        return form

    def sample(self, generator: Generator, size: int) -> Samples:
        import numpy

        weights, shapes, rates = numpy.array(
            [[float(entry) for entry in component] for component in self.components()]
        ).T
        chosen = generator.choice(len(weights), size, p=weights) if len(weights) > 1 else 0
        variates: Samples = generator.standard_gamma(shapes[chosen], size) / rates[chosen]
        return variates

    def has_rational_transform(self) -> bool:
        return all(shape.q == 1 for _, shape, _ in self.components())

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        masses = [fmpq(0)] * count
        for weight, shape, own_rate in self.components():  # each is negative binomial
            mass = weight * power(own_rate / (own_rate + rate), shape)
            ratio = rate / (own_rate + rate)
            for k in range(count):
                masses[k] += mass
                mass *= ratio * ((shape + k) / (k + 1))
        return masses

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        none = one = fmpq(0)
        for weight, shape, own_rate in self.components():
            total = own_rate + rate
            mass = weight * power(own_rate / total, shape)
            none += mass * lower_gamma(shape, total * x)
            one += mass * shape * rate / total * lower_gamma(shape + 1, total * x)
        return none, one

    def moment_ball(self, k: int) -> arb:
        return sum(
            weight * arb(shape).rising(k) / arb(rate) ** k
            for weight, shape, rate in self.components()
        )

    def _moment(self, k: int) -> Scalar:
        return sum(
            weight * math.prod(shape + j for j in range(k)) / rate**k
            for weight, shape, rate in self.components()
        )

    def _cdf(self, x: Scalar) -> Scalar:
        return sum(
            weight * lower_gamma(shape, rate * x) for weight, shape, rate in self.components()
        )

    def _tail(self, x: Scalar) -> Scalar:
        return sum(
            weight * upper_gamma(shape, rate * x) for weight, shape, rate in self.components()
        )

    def _integrated_tail(self, x: Scalar) -> Scalar:
        late_mean = sum(
            weight * shape / rate * upper_gamma(shape + 1, rate * x)
            for weight, shape, rate in self.components()
        )
        return late_mean - x * self._tail(x)

    def _laplace(self, s: Scalar) -> Scalar:
        return sum(
            weight * power(rate / (rate + s), shape) for weight, shape, rate in self.components()
        )


class Gamma(GammaMixture):
    name = "gamma"
    argument_names = ("shape", "rate")

    def __init__(self, shape: object, rate: object) -> None:
        self.shape, self.rate = positive("shape", shape), positive("rate", rate)

    def components(self) -> list[GammaComponent]:
        return [GammaComponent(fmpq(1), self.shape, self.rate)]


class Erlang(GammaMixture):
    name = "erlang"
    argument_names = ("order", "rate")

    def __init__(self, order: object, rate: object) -> None:
        self.order, self.rate = positive("order", order), positive("rate", rate)
        if self.order.q != 1:
            raise InputError("order is not a whole number; use gamma(shape, rate)")

    def components(self) -> list[GammaComponent]:
        return [GammaComponent(fmpq(1), self.order, self.rate)]


class Exponential(GammaMixture):
    name = "exponential"
    argument_names = ("rate",)

    def __init__(self, rate: object) -> None:
        self.rate = positive("rate", rate)

    def components(self) -> list[GammaComponent]:
        return [GammaComponent(fmpq(1), fmpq(1), self.rate)]


class Hyperexponential(GammaMixture):
    name = "hyperexponential"
    argument_names = ("probabilities", "rates")

    def __init__(self, probabilities: object, rates: object) -> None:
        self.probabilities = distribution("probabilities", probabilities)
        self.rates = tuple(positive("a rate", rate) for rate in vector("rates", rates))
        if len(self.probabilities) != len(self.rates):
            raise InputError("probabilities and rates differ in length; give one rate for each")

    def components(self) -> list[GammaComponent]:
        branches = zip(self.probabilities, self.rates, strict=True)
        return [GammaComponent(weight, fmpq(1), rate) for weight, rate in branches if weight]
