"""The stationary law for exponential service, from its binomial moments. No time is stepped.

The rows m_j of binomial moments by phase have m_0 = R and m_j (j rate - Q / N) = m_(j-1) D,
and the generating function is the sum of (z - 1)^j m_j 1.
"""

from collections.abc import Iterator, Sequence
from itertools import count

from flint import arb, arb_mat, arb_poly, fmpq

from symq.models.infinite_server.equations import Equations, Norm, log2
from symq.models.infinite_server.system import report_share
from symq.numeric.precision import GUARD_BITS, working_precision

# The sum alternates, and loses about three bits for each unit of load.
MAX_LOAD = 3000


def suits_moments(equations: Equations, rate: fmpq) -> bool:
    is_light = not equations.offset or _largest_load(equations, rate) <= MAX_LOAD
    return is_light and equations.system.t is None


def solve_exponential(
    equations: Equations, rate: fmpq, counts: Sequence[int], bits: int
) -> list[list[arb]]:
    """What `sweep.solve` returns, to the same accuracy."""
    switches = (equations.own.switching_norm + equations.lower.switching_norm) / rate
    spare = GUARD_BITS + int(equations.levels * log2(1 + switches))
    if not equations.offset:
        with working_precision(bits + spare):
            rows = zip(range(equations.length), _moments(equations, rate), strict=False)
            return [[sum(levels[0].entries()) for _, levels in rows]]
    load, mass = _largest_load(equations, rate), arb(1 / rate)
    bounds = Norm(equations, mass, counts).coefficient_bounds(mass, equations.length)
    bits += int(-min([0.0, *(log2(bounds[i]) for i in counts if i < equations.length)]))
    with working_precision(bits + spare + int(3 * load)):
        moments = []
        for j, levels in enumerate(_moments(equations, rate)):
            moments.append([sum(level.entries()) for level in levels])
            report_share(j / (1 + 6 * float(load)))
            if j > 4 * load:
                # Weigh level s by weight^s, and take sums of sizes as norms. By the recursion, each
                # later moment is at most 1/4 of the one before, as j > 4 load, plus 1/8 of itself
                # for the changes of phase; so at most 2/7 of the one before. Moment l adds at most
                # 2^l times its size to a probability, and those bounds sum to 4/3 of that for j.
                weight = min(fmpq(1), j / (8 * switches)) if equations.is_expansion else 1
                size = sum(abs(entry) for level in levels for entry in level.entries())
                rest = size * arb(2) ** (j + 1) / arb(weight) ** (equations.levels - 1)
                if log2(rest) < -bits or not rest.is_finite():
                    break
        laws = (arb_poly(list(level))(arb_poly([-1, 1])) for level in zip(*moments, strict=True))
        return [[law[i] + arb(0, rest) for i in range(equations.length)] for law in laws]


def _largest_load(equations: Equations, rate: fmpq) -> fmpq:
    return (equations.own.most_arrivals + equations.lower.most_arrivals) / rate


def _moments(equations: Equations, rate: fmpq) -> Iterator[list[arb_mat]]:
    """m_0, m_1, ..., each level by level."""
    phases = equations.system.phases
    switching, arrivals, lower_switching, lower_arrivals = map(
        arb_mat, (*equations.own, *equations.lower)
    )
    zero = arb_mat(1, phases)
    levels = [arb_mat(equations.system.stationary), *[zero] * (equations.levels - 1)]
    for j in count(1):
        yield levels
        if not equations.is_expansion:
            resolvent = (arb_mat(phases, phases, arb(j * rate)) - switching).inv(nonstop=True)
            levels = [levels[0] * arrivals * resolvent]
            continue
        following = [zero]
        for level, below in zip(levels, [zero, *levels], strict=False):
            inflow = level * arrivals + below * lower_arrivals + following[-1] * lower_switching
            following.append(inflow / arb(j * rate))
        levels = following[1:]
