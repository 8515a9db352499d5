"""What every law offers.

A number goes in and comes out as an `fmpq`, which is exact, or as an `arb`, which encloses it at
the working precision. Times are never negative.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from flint import acb, arb, fmpq, fmpq_poly

from symq.errors import InputError, quoted, unknown_name
from symq.laws.parameters import positive
from symq.numeric.precision import Scalar

if TYPE_CHECKING:
    from numpy import float64
    from numpy.random import Generator
    from numpy.typing import NDArray

    Samples = NDArray[float64]

MAX_PHASES = 2000


class InfiniteMomentError(InputError):
    """A moment that was asked for is infinite."""


class PhaseForm(NamedTuple):
    """The time to absorption of a chain that starts by `alpha` and moves at the rates `T`."""

    alpha: list[Scalar]
    T: list[list[Scalar]]


class TailPiece(NamedTuple):
    """The tail is `polynomial(x)` for `start <= x < end`."""

    start: fmpq
    end: fmpq
    polynomial: fmpq_poly


class Written:
    """Something that is written `name(arguments)`, and equals whatever is written the same."""

    name: ClassVar[str]
    argument_names: ClassVar[tuple[str, ...]]  # each is also an attribute

    @property
    def arguments(self) -> tuple[object, ...]:
        return tuple(getattr(self, name) for name in self.argument_names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Written) and (
            (self.name, self.arguments) == (other.name, other.arguments)
        )

    def __hash__(self) -> int:
        return hash((self.name, self.arguments))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(_write, self.arguments))})"


class Law(Written, ABC):
    """The law of a time S >= 0. It is immutable and holds no ball, so it suits any precision."""

    def parameters(self) -> dict[str, Scalar]:
        """The parameters that are single numbers."""
        named = zip(self.argument_names, self.arguments, strict=True)
        return {name: fmpq(value) for name, value in named if isinstance(value, fmpq | int)}

    def parameter(self, name: str) -> Scalar:
        known = self.parameters()
        if name not in known:
            raise unknown_name(f"parameter of {self.name}", name, known)
        return known[name]

    def has_moment(self, k: int) -> bool:
        """Whether E S^k is finite."""
        return True

    def moment(self, k: int) -> Scalar:
        """E S^k for k >= 0; InfiniteMomentError if it is infinite."""
        if not self.has_moment(k):
            moment = "mean" if k == 1 else f"moment of order {k}"
            raise InfiniteMomentError(f"{quoted(self)} has an infinite {moment}; raise its shape")
        return self._moment(k) if k else fmpq(1)

    def moment_ball(self, k: int) -> arb:
        """A finite moment as a ball, which is quick at any order."""
        return arb(self.moment(k))

    def mean(self) -> Scalar:
        return self.moment(1)

    def is_instant(self) -> bool:
        """Whether S = 0. No other law has mass at 0."""
        return self.polynomial_tail() == []

    def cdf(self, x: Scalar) -> Scalar:
        """P(S <= x), not computed as 1 - tail."""
        if x <= 0:
            return fmpq(int(x == 0 and self.is_instant()))
        return self._cdf(x) if x > 0 else arb(0).union(self._cdf(x.upper()))

    def tail(self, x: Scalar) -> Scalar:
        """P(S > x), not computed as 1 - cdf."""
        return self._tail(x) if x > 0 else 1 - self.cdf(x)

    def integrated_tail(self, x: Scalar) -> Scalar:
        """The integral of the tail from x to infinity, E (S - x)^+. It needs a finite mean."""
        mean = self.mean()
        return self._integrated_tail(x) if x > 0 else mean - x * self.tail(x)

    def laplace(self, s: Scalar) -> Scalar:
        """E exp(-s S) for s >= 0."""
        return fmpq(1) if s == 0 or self.is_instant() else self._laplace(s)

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        """The transform at s = first + i k spacing for k < count, in the first quadrant."""
        return [self._laplace(first + acb(0, k * spacing)) for k in range(count)]

    def has_rational_transform(self) -> bool:
        return False

    @abstractmethod
    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        """P(N = k) for k < count, where N counts Poisson arrivals at a positive rate during S."""

    @abstractmethod
    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        """P(N = 0, S <= x) and P(N = 1, S <= x), for an x whose cdf is positive."""

    def break_points(self) -> tuple[fmpq, ...]:
        """0, and the later points where the tail is not analytic. Piece j starts at point j."""
        return (fmpq(0),)

    @abstractmethod
    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        """The tail of one piece, continued to complex z.

        The result is not finite unless the continuation is analytic on all of the ball z.
        """

    def polynomial_tail(self) -> list[TailPiece] | None:
        """The tail in pieces from 0 on, if it is piecewise polynomial. It is 0 after the last."""
        return None

    def phase_type(self) -> PhaseForm | None:
        """A phase-type representation, if there is one; InputError past `MAX_PHASES`."""
        return None

    @abstractmethod
    def sample(self, generator: Generator, size: int) -> Samples:
        """Independent variates, in double precision."""

    # The methods below are called with positive arguments only.

    @abstractmethod
    def _moment(self, k: int) -> Scalar: ...

    @abstractmethod
    def _cdf(self, x: Scalar) -> Scalar: ...

    @abstractmethod
    def _tail(self, x: Scalar) -> Scalar: ...

    @abstractmethod
    def _integrated_tail(self, x: Scalar) -> Scalar: ...

    @abstractmethod
    def _laplace(self, s: Scalar) -> Scalar:
        """Unless `laplace_line` is overridden, s may be a complex ball too."""


class Moments(Written):
    """The first three moments of a law that is otherwise unknown: input for a fit."""

    name = "moments"
    argument_names = ("m1", "m2", "m3")

    def __init__(self, m1: object, m2: object, m3: object) -> None:
        self.m1, self.m2, self.m3 = positive("m1", m1), positive("m2", m2), positive("m3", m3)

    def has_moment(self, k: int) -> bool:
        return k <= 3

    def moment(self, k: int) -> Scalar:
        return (fmpq(1), self.m1, self.m2, self.m3)[k]


def off_cut(z: acb) -> acb:
    """z, or a ball that is not finite if z meets the cut of the logarithm."""
    return z if z.real > 0 or not z.imag.contains(0) else acb("nan", "nan")


def _write(argument: object) -> str:
    if isinstance(argument, tuple):
        return f"[{', '.join(map(_write, argument))}]"
    return str(argument)
