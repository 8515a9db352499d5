"""Whether repeating levels are stable: the mean drift of the level in each closed class of phases.

See Neuts, "Matrix-geometric solutions in stochastic models", on the condition of mean drift.
"""

from collections.abc import Sequence

from flint import arb, fmpq

from symq.errors import InputError, PrecisionError
from symq.markov.arithmetic import Number, add_all, enclose, is_rational, merged, multiply
from symq.markov.pumping import Pump
from symq.markov.stationary import ClosedClass
from symq.markov.unbounded.levels import Levels
from symq.numeric.elimination import enclose_null_vector, exact_null_vector
from symq.numeric.graphs import closed_classes, reachable
from symq.numeric.precision import Scalar, working_precision

REMEDY = "lower the load, set a bound with `when`, or give a time t"


class UnstableError(InputError):
    """The chain is shown to have no long run, or to take infinitely long to come back."""


def check_drift(levels: Levels, pumps: Sequence[Pump]) -> None:
    """Refuse the levels unless the mean time to come down from each is finite."""
    away = len(levels.phases)
    rows = [
        merged((step.phase, step.rate) for step in steps if step.phase != phase)
        | ({away: 1} if levels.resets[phase] else {})
        for phase, steps in enumerate(levels.steps)
    ]
    rows.append({})
    high = _pumped_phases(levels, pumps)
    reached = reachable(high, rows.__getitem__)
    for members in closed_classes(rows):
        if members == [away]:
            continue
        closed = ClosedClass(rows, members, levels.vanishing)
        place = levels.cells.describe(levels.phases[members[0]])
        if not closed.tangible:
            raise InputError(f"immediate events never end from {place}, or take ever longer")
        if (drift := _drift(levels, closed)) < 0:
            continue
        counter = levels.cells.dynamics.variables[levels.counter(members[0])]
        cause = f"the mean drift of {counter} away from 0 is {written(drift)} per unit of time"
        cause += "" if len(members) == away else f" from {place} on"
        if members[0] not in reached:
            raise InputError(f"{cause}, and symq cannot show that the chain stays out of there")
        outcome = "is unstable" if drift > 0 else "does not come back in a finite mean time"
        raise UnstableError(f"the chain {outcome}: {cause}; {REMEDY}")


def written(value: Scalar) -> str:
    if isinstance(value, fmpq) and value.height_bits() < 14:
        return str(value)
    return str(arb(value).str(6, radius=False))


def _pumped_phases(levels: Levels, pumps: Sequence[Pump]) -> list[int]:
    """Phases that the chain reaches at levels as high as one likes."""
    far = max(levels.cells.thresholds.values())
    states = (tuple(x + far * d for x, d in zip(*pump, strict=True)) for pump in pumps)
    return [levels.phases.index(levels.cells.corner(state)) for state in states]


def _drift(levels: Levels, closed: ClosedClass) -> Scalar:
    """Exact, or a ball that has a sign."""
    rises: list[Number] = [
        add_all(multiply(step.rise, step.rate) for step in levels.steps[phase])
        for phase in closed.members
    ]
    is_exact = all(map(is_rational, (*closed.rates, *rises)))
    for bits in (128, 4096):
        with working_precision(bits):
            rows = [{j: enclose(rate) for j, rate in row.items()} for row in closed.rows]
            weights = (exact_null_vector if is_exact else enclose_null_vector)(rows, closed.plan)
            by_phase = dict(zip(closed.members, weights, strict=True))
            total = sum(w * enclose(rise) for w, rise in zip(weights, rises, strict=True))
            drift = total / sum(by_phase[phase] for phase in closed.tangible)
        if drift < 0 or drift > 0 or drift == 0:
            return drift
    raise PrecisionError("the drift cannot be told from 0; change a rate, or set a bound")
