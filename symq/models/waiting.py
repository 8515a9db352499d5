"""The distribution, tail and quantiles of a wait or a sojourn, from a model's enclosures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from symq.errors import PrecisionError
from symq.laws import Deterministic, Law
from symq.laws.mixtures import MixedLaw
from symq.models.declaration import Formula, Quantity, one_at_a_time
from symq.models.queue import queue_quantity
from symq.numeric.bracketing import Probe, narrow
from symq.numeric.precision import (
    GUARD_BITS,
    Scalar,
    bits_for,
    certify,
    exact_value,
    infinite_value,
    rational,
    to_fraction,
    working_precision,
)
from symq.numeric.value import Guarantee, Value

_SPARE_BITS = 20_000


@dataclass(frozen=True)
class Delay:
    """The law of a time, which may have atoms.

    `cdf` and `tail` enclose at the working precision, for x >= 0. Either may be 1 minus the
    other, since the precision rises until the digits are backed.
    """

    cdf: Callable[[fmpq], Scalar]
    tail: Callable[[fmpq], Scalar]
    scale: Fraction = Fraction(1)  # a typical time, at which the search for a quantile starts
    guarantee: Guarantee = "certified"  # that of the balls
    end: fmpq | None = None  # the longest that it can be, if it is bounded and not always 0
    # By positive time, at least the mass of the atom there. A quantile at one of them is exact.
    atoms: Callable[[], Mapping[fmpq, Scalar]] = dict
    # The mass at 0, if it can be shown to be a fraction. No ball tells it from a p that equals it.
    exact_mass_at_zero: Callable[[], fmpq | None] = lambda: None


NO_DELAY = Delay(lambda x: fmpq(1), lambda x: fmpq(0))


def service_alone(law: Law, speed: fmpq | int = 1) -> Delay:
    """The sojourn of one who does not wait, and is served at this speed."""
    end = law.end()
    return Delay(
        lambda x: law.cdf(x * speed),
        lambda x: law.tail(x * speed),
        end=None if end is None else end / speed,
        atoms=lambda: {x / speed: mass for x, mass in constant_parts(law).items()},
    )


def branches(law: Law) -> list[tuple[Scalar, Law]]:
    """The laws in a mixture that are no mixtures themselves, with their weights."""
    if not isinstance(law, MixedLaw):
        return [(fmpq(1), law)]
    return [(a * b, leaf) for a, part in law.branches() for b, leaf in branches(part)]


def constant_parts(law: Law) -> dict[fmpq, Scalar]:
    """The values of the constant laws in a mixture, with their weights."""
    parts: dict[fmpq, Scalar] = {}
    for weight, part in branches(law):
        if isinstance(part, Deterministic):
            parts[part.value] = parts.get(part.value, 0) + weight
    return parts


def shortest_time(law: Law) -> fmpq:
    """A time below which the law has no mass."""
    pieces = law.polynomial_pieces()
    return pieces[0].end if pieces and pieces[0].polynomial == 1 else fmpq(0)


def typical_time(time: Scalar) -> Fraction:
    """A short fraction near a positive time, for `Delay.scale`."""
    with working_precision(16):
        return to_fraction((+arb(time)).mid().fmpq())


def delay_quantities(
    kind: str, delay_of: Callable[[Any], Delay], formula: Callable[[str], Formula] | None = None
) -> tuple[Quantity, ...]:
    """The cdf, tail and quantile of a `kind` of time: "waiting" or "sojourn"."""

    def quantity(name: str, value: Callable[..., Value]) -> Quantity:
        values = one_at_a_time(lambda queue, digits, **keys: value(delay_of(queue), digits, **keys))
        return queue_quantity(name, values, formula(name) if formula else None)

    return tuple(quantity(f"{kind}_{part}", value) for part, value in OF_A_DELAY.items())


def cdf(delay: Delay, digits: int, x: Fraction) -> Value:
    return _value(delay, lambda: fmpq(0) if x < 0 else delay.cdf(rational(x)), digits)


def tail(delay: Delay, digits: int, x: Fraction) -> Value:
    return _value(delay, lambda: fmpq(1) if x < 0 else delay.tail(rational(x)), digits)


def quantile(delay: Delay, digits: int, p: Fraction) -> Value:
    """The least x >= 0 at which the cdf is p or more."""
    if p == 1 and delay.end is not None:
        return exact_value(delay.end, digits)
    if p == 1:
        return infinite_value(digits) if tail(delay, 1, Fraction(0)).mpf else exact_value(0, digits)
    search = _Search(delay, rational(p), bits_for(digits))
    if p == 0 or search.probe(fmpq(0)).is_reached:
        return exact_value(0, digits)
    low, high = search.bracket()
    low, high = narrow(search.probe, low, high, spacing=low.x / 2 ** (bits_for(digits) + 2))
    if (atom := search.atom_between(low.x, high.x)) is not None:
        return exact_value(atom, digits)
    return _value(delay, lambda: arb(low.x).union(arb(high.x)), digits)


OF_A_DELAY: dict[str, Callable[..., Value]] = {"cdf": cdf, "tail": tail, "quantile": quantile}


def _value(delay: Delay, enclose: Callable[[], Scalar], digits: int) -> Value:
    value = certify(enclose, digits)
    return replace(value, guarantee="estimated") if delay.guarantee == "estimated" else value


class _Search:
    """The cdf does not fall, so a quantile lies between any two probes that differ."""

    def __init__(self, delay: Delay, p: fmpq, bits: int) -> None:
        self.delay, self.p = delay, p
        self.bits = bits + GUARD_BITS
        self.most_bits = 8 * bits + _SPARE_BITS

    def probe(self, x: fmpq) -> Probe:
        # The smaller of the cdf and the tail is compared, which keeps its relative accuracy.
        is_upper = 2 * self.p > 1
        while True:
            with working_precision(self.bits):
                below, above = (
                    (self.delay.tail(x), 1 - self.p) if is_upper else (self.p, self.delay.cdf(x))
                )
                if below <= above or below > above:
                    return Probe(x, below <= above, (arb(above) / below).log().mid())
            if x == 0 and (mass := self.delay.exact_mass_at_zero()) is not None:
                return Probe(x, mass >= self.p, arb(0))
            if self.bits >= self.most_bits:
                raise PrecisionError(
                    f"could not tell p from the cdf with {self.bits} bits of working precision; "
                    "change p a little"
                )
            self.bits = min(2 * self.bits, self.most_bits)

    def atom_between(self, low: fmpq, high: fmpq) -> fmpq | None:
        """One at which the cdf certainly jumps from below p to p or more."""
        with working_precision(self.bits):
            for x, mass in self.delay.atoms().items():
                if low < x <= high and self.p <= self.delay.cdf(x) < self.p + mass:
                    return x
        return None

    def bracket(self) -> tuple[Probe, Probe]:
        """Two probes with the quantile between them, at times in a ratio of 2."""

        def at(octave: int) -> Probe:
            # Off the round numbers, at which a ball might never tell the cdf from p.
            return self.probe(rational(self.delay.scale) * fmpq(1021, 1024) * fmpq(2) ** octave)

        near, far = 0, 0
        first = last = at(0)
        direction = -1 if first.is_reached else 1
        while last.is_reached == first.is_reached:
            near, far = far, far + 1 + far // 4
            first, last = last, at(direction * far)
        while far - near > 1:
            middle = at(direction * (octave := (near + far) // 2))
            if middle.is_reached == first.is_reached:
                near, first = octave, middle
            else:
                far, last = octave, middle
        return (last, first) if first.is_reached else (first, last)
