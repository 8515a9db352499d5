"""Walk downhill on the margin of an inequality, to find a narrow window where it fails."""

import math
from collections.abc import Iterator
from fractions import Fraction
from random import Random

from symq import clock
from symq.numeric.precision import working_precision
from symq.proof.refute.points.region import Region
from symq.proof.refute.points.zeros import BITS, Point, approximate, ball_at, has_analysis
from symq.syntax.tree import Node, number

STEPS = 250
DEAR_STEPS = 25  # where a value needs an integral or a series
MAX_SIZE = 10**6


def margin(claim: Node, point: Point) -> float:
    """How well an inequality holds, relative to the size of its sides; negative if it fails."""
    bits = 64 if has_analysis(claim) else BITS
    left, right = (ball_at(side, point, bits) for side in claim.args)
    if left is None or right is None:
        return math.inf
    with working_precision(bits):
        gap = (left - right).real * (-1 if claim.head.startswith("<") else 1)
        value = float(gap / (abs(left) + abs(right))) if gap != 0 else math.inf
    return math.inf if math.isnan(value) else abs(value) if claim.head == "!=" else value


def descend(
    claim: Node, region: Region, start: Point, random: Random, deadline: float
) -> Iterator[Point]:
    """The lowest point found by random steps of adapting length, simplest roundings first."""
    point, lowest = start, margin(claim, start)
    length, direction = 0.5, dict[str, float]()
    for _ in range(DEAR_STEPS if has_analysis(claim) else STEPS):
        if lowest < 0 or length < 1e-13 or clock.now() > deadline:
            break
        if not direction:
            keys = region.names if random.random() < 0.5 else [random.choice(region.names)]
            direction = {key: random.gauss(0, 1) for key in keys}
        trial = dict(point)
        for key, x in direction.items():
            trial[key] = _stepped(point[key], length * x, key in region.integers)
        if trial != point and region.contains(trial) and (value := margin(claim, trial)) < lowest:
            point, lowest, length = trial, value, min(2 * length, 1.0)
        else:
            direction, length = {}, length * 0.8
    for denominator in (4, 12, 100, 10**4, 10**7):
        yield {
            key: number(approximate(x).limit_denominator(denominator)) for key, x in point.items()
        }
    yield point


def _stepped(value: Node, step: float, whole: bool) -> Node:
    x = approximate(value)
    if abs(x) > MAX_SIZE:
        return value
    change = step * max(abs(float(x)), 0.01)
    if whole:
        return number(x + (round(change) or (1 if step > 0 else -1)))
    return number(Fraction(float(x) + change))
