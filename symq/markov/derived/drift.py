"""Stability with one counter: far out, the level must fall on average.

This is the mean drift condition of Neuts, "Matrix-Geometric Solutions in Stochastic Models".
Where rates depend on the level, the leading term of the drift decides, provided that the phase
settles before the level has changed by a noticeable share.
"""

from collections.abc import Iterator, Sequence

import sympy

from symq.errors import NoMethodError
from symq.markov.derived.algebra import Poly, coefficients
from symq.markov.derived.sequences import Sequences
from symq.markov.derived.system import ONE, Equation, System, row_of, summed
from symq.numeric.graphs import closed_classes


def falling_speeds(sequences: Sequences) -> Iterator[Poly]:
    """For each class of phases that high levels cannot leave, what must be positive."""
    _check_time_scales(sequences)
    phases = list(sequences.tails)
    reset = len(phases)  # a vertex for all jumps to a fixed level
    edges = [
        [reset if sequences.shift(x) is None else phases.index(x.phase) for x in row]
        for row in sequences.tails.values()
    ]
    for members in closed_classes([*edges, []]):
        if members != [reset]:
            yield _falling_speed(sequences, [phases[member] for member in members])


def _check_time_scales(sequences: Sequences) -> None:
    n, is_simple = sequences.n, len(sequences.tails) == 1 and None not in sequences.shifts
    for phase, row in sequences.tails.items():
        for target, rate in row.items():
            top, bottom = sequences.algebra.fraction(rate)
            growth, shift = _degree(top, bottom, sequences), sequences.shift(target)
            is_switch = shift is None or target.phase != phase
            if not is_simple and growth > 0 and shift is not None and shift > 0:
                raise NoMethodError(
                    f"symq finds no condition of stability where {n} rises at a rate that grows "
                    "with it, and there are phases or resets too; use eval"
                )
            if growth < 0 and is_switch:
                raise NoMethodError(
                    f"symq finds no condition of stability where the phase changes at a rate "
                    f"that vanishes as {n} grows; use eval"
                )


def _falling_speed(sequences: Sequences, phases: Sequence[int]) -> Poly:
    algebra = sequences.algebra
    shares = {phase: sympy.Dummy() for phase in phases}
    up, down, net = sympy.symbols("up down net", cls=sympy.Dummy)
    jumps = [
        (shares[phase], shares[target.phase], sequences.shift(target) or 0, rate)
        for phase in phases
        for target, rate in sequences.tails[phase].items()
    ]
    forms = [
        summed(
            (source, rate * (int(target == share) - int(source == share)))
            for source, target, _, rate in jumps
        )
        for share in shares.values()
    ]
    forms.append(dict.fromkeys(shares.values(), ONE) | {ONE: -ONE})
    for speed, sign in ((up, 1), (down, -1)):
        flows = ((source, max(sign * shift, 0) * rate) for source, _, shift, rate in jumps)
        forms.append(summed([*flows, (speed, -ONE)]))
    forms.append({down: ONE, up: -ONE, net: -ONE})
    ranks = dict.fromkeys(shares.values(), (0, 0)) | {up: (1, 0), down: (1, 0), net: (2, 0)}
    system = System(algebra, ranks)
    for form in forms:
        system.add(Equation(row_of(form, algebra)))
    rows = ((speed, system.value(speed).row) for speed in (net, up, down))
    speeds = {speed: (-row[ONE], row[speed]) for speed, row in rows if ONE in row}
    degrees = {speed: _degree(*fraction, sequences) for speed, fraction in speeds.items()}
    if net not in speeds or degrees[net] < max(degrees.values()):
        raise NoMethodError(
            f"far out, {sequences.n} rises as fast as it falls, so its drift shows no long run"
        )
    top, bottom = (coefficients(side, algebra.place(sequences.n))[-1] for side in speeds[net])
    return top * (algebra.sign(bottom) or bottom)


def _degree(top: Poly, bottom: Poly, sequences: Sequences) -> int:
    place = sequences.algebra.place(sequences.n)
    return int(top.degrees()[place] - bottom.degrees()[place])
