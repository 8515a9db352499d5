"""Points with nothing special about them, at which an equation hardly holds by chance."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from random import Random

from symq.proof.refute.points.region import Region
from symq.proof.refute.points.zeros import Point, approximate
from symq.syntax.tree import number

DRAWS, SAMPLES, SIMPLE_DRAWS = 100, 16, 12
FIRST = 3  # so many points keep to the preferred ranges
UNIT = Fraction(1, 1009)  # of real values. Its denominator is prime, so nothing cancels
_SIMPLE = [Fraction(x) for x in ("1/2", "1/3", "1/4", "1/5", "2", "3")]

# The least and the greatest value of a name: a whole number, or a multiple of `UNIT`.
Ranges = Mapping[str, tuple[int, int]]


def generic_points(
    region: Region, reals: Ranges, counts: Ranges, is_signed: bool = False, is_spread: bool = False
) -> Iterator[Point]:
    """Points of the region: positive unless it `is_signed`, and near 1 unless it `is_spread`.

    A name has the same values whatever the other names are, so that formulas which differ in a
    part can share the values of the rest. Where few draws fit, the region finds points itself.
    """
    for index in range(DRAWS if region.names else 1):
        values: dict[str, Fraction] = {}
        for key in region.names:
            is_whole = key in region.integers
            preferred = (counts if is_whole else reals).get(key)
            value = _drawn(key, index + FIRST * is_signed, is_whole, preferred)
            if is_signed:
                value *= Random(f"{key} {index} True").choice((1, -1))
            if is_spread:
                exponents = (0, 1) if is_whole else (-2, 2)
                value *= Fraction(10) ** Random(f"{index} {key}").randint(*exponents)
            while is_whole and value in values.values():
                value += 1
            values[key] = value
        if region.contains(point := {key: number(value) for key, value in values.items()}):
            yield point
    random, found = Random(0), []
    for _ in range(SAMPLES if region.names else 0):
        sample = region.first_sample(random, 997 * UNIT)
        if sample and sample not in found:
            found.append(sample)
            yield sample


@lru_cache(20_000)
def _drawn(key: str, index: int, is_whole: bool, preferred: tuple[int, int] | None) -> Fraction:
    if index < FIRST:
        ends = preferred or ((7, 13) if is_whole else (200, 900))
    else:
        ends = (2, 11) if is_whole else (50, 950 if index % 2 else 3300)
    return Random(f"{key} {index} False").randint(*ends) * (Fraction(1) if is_whole else UNIT)


def simple_points(region: Region, like: Point) -> Iterator[Point]:
    """Points of the region that are easy to read, with their values in the same order as `like`."""
    order = sorted(like, key=lambda key: (approximate(like[key]), key))
    wholes = [key for key in order if key in region.integers]
    reals = [key for key in order if key not in region.integers]
    random = Random(0)
    for attempt in range(SIMPLE_DRAWS if like else 0):
        pool = _SIMPLE[:4] if attempt < SIMPLE_DRAWS / 2 else _SIMPLE
        draw = random.sample if len(reals) <= len(pool) else random.choices
        values = dict(zip(reals, sorted(draw(pool, k=len(reals))), strict=True))
        values |= {key: Fraction(1 + attempt % 3 + rank) for rank, key in enumerate(wholes)}
        if region.contains(point := {key: number(values[key]) for key in region.names}):
            yield point
