"""Simple values for the parameters of a model, near its own."""

import math
from collections.abc import Mapping
from fractions import Fraction
from random import Random

from symq.proof.claims.judgement import Point
from symq.proof.claims.model import Model
from symq.proof.refute.points.region import Region
from symq.proof.refute.points.zeros import approximate
from symq.syntax.tree import number

DRAWS, NEAR_DRAWS = 40, 8
_FACTORS = [Fraction(x) for x in ("1/2", "3/5", "2/3", "4/5", "6/5", "4/3", "3/2", "5/3", "2")]


def drawn(model: Model, region: Region, counts: Mapping[str, Fraction], index: int) -> Point | None:
    """Rates that differ from each other and from 1, and whole numbers that are small or near
    their `counts`, as far as the region allows.
    """
    random, wishes = Random(index), dict[str, Fraction]()
    for key, typical in model.rates.items():
        spread = Fraction(4) ** random.randint(-1, 1) if index >= NEAR_DRAWS else 1
        near = (approximate(typical) * spread * x for x in random.sample(_FACTORS, 5))
        simple = [x.limit_denominator(math.ceil(5 / min(x, Fraction(1)))) for x in near]
        wishes[key] = next((x for x in simple if x not in (1, *wishes.values())), simple[0])
    for key in sorted(region.integers.intersection(region.names)):
        if key in counts:
            wishes[key] = counts[key] + (0, 1, -1, 0, 2)[index % 5]
        else:
            wishes[key] = Fraction(random.randint(0, 3) if index > 3 else (2, 1, 0, 3)[index])
    if (point := region.sample(random)) is None:
        return None
    if region.contains(wished := {**point, **{k: number(x) for k, x in wishes.items()}}):
        return wished
    for key, value in wishes.items():
        point = region.moved(point, key, number(value), random) or point
    return point
