"""A jump process at any time, however stiff, by scaling and squaring a non-negative matrix.

With P = I + Q/rate and x = rate t, exp(Qt) is e^-x times the sum of x^k P^k / k!. The time is cut
into pieces of length h or less, and in each piece the series is cut after m terms. Nothing is
subtracted, and every entry keeps all but a small share of itself, however small it is:

- A walk of k steps is a path of d < n steps without loops, with a loop at each of its states.
  There are C(k, d) ways to share out the other steps, and the loops of one length weigh at most 1.
  So the terms with k > K = n + 6x + b are at most the sum of x^j / j! over j > 6x + b, which is
  below 2^-b, times what the paths alone contribute.
- Of a term with k <= K, the share that is lost is the chance that k random instants put more than
  m into one of the at most 2x/h pieces. That is below 2K (Kh/x)^m.

In discrete time P itself is squared, and nothing is lost.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from symq.numeric.jump_process import JumpProcess, dot
from symq.numeric.precision import working_precision
from symq.progress import report_progress


class _Cuts(NamedTuple):
    piece: fmpq  # h
    terms: int  # m
    squarings: int

    @classmethod
    def of(cls, process: JumpProcess, size: int, least: fmpq, most: fmpq, bits: int) -> "_Cuts":
        """Cuts that lose a share below 2^(1 - bits), for every x from `least` to `most`."""
        if process.in_steps:
            return cls(fmpq(1), 0, int(most).bit_length())
        needed = bits + int((2 * (size + 6 * most + bits)).ceil()).bit_length()
        terms = math.isqrt(needed)
        # K/x is greatest at the least x.
        halvings = int((6 + (size + bits) / least).ceil()).bit_length() - (-needed // terms)
        return cls(fmpq(1, 2**halvings), terms, int((most * 2**halvings).floor()).bit_length())


def squaring_seconds(process: JumpProcess, time: fmpq, count: int) -> float:
    """About how long `by_squaring` takes for `count` times up to `time`."""
    size, mean = len(process.rows) + 1, process.rate * time
    cuts = _Cuts.of(process, size, mean, mean, ctx.prec)
    product = 3e-8 * (1 + ((ctx.prec + cuts.squarings) / 600) ** 1.6)
    return float((cuts.terms + cuts.squarings) * (size + count) * (size**2 * product + 2e-6))


def by_squaring(build: Callable[[], JumpProcess], times: Sequence[fmpq]) -> dict[fmpq, list[arb]]:
    """The rewards at positive `times`; tight at the working precision, unless terms cancel."""
    process = build()
    bits, size, rate = ctx.prec, len(process.rows) + process.accumulates, process.rate
    means = [rate * time for time in times]
    cuts = _Cuts.of(process, size, min(means), max(means), bits)
    with working_precision(bits + cuts.squarings):  # each squaring doubles the radii
        step, start = _matrices(build(), rate, size)
        pieces = [int((mean / cuts.piece).floor()) for mean in means]
        laws = [
            _advanced(start, step, mean - count * cuts.piece, cuts.terms)
            for mean, count in zip(means, pieces, strict=True)
        ]
        power = step if process.in_steps else _advanced(step**0, step, cuts.piece, cuts.terms)
        for level in range(cuts.squarings):
            report_progress("squaring", level, cuts.squarings)
            power = power * power if level else power
            laws = [
                law * power if count >> level & 1 else law
                for law, count in zip(laws, pieces, strict=True)
            ]
        lost = 1 if process.in_steps else 1 + arb(0, 4) / 2**bits
        vectors = ((law * lost).entries() for law in laws)
        return {
            time: [dot(reward, vector) for reward in process.rewards]
            for time, vector in zip(times, vectors, strict=True)
        }


def _matrices(process: JumpProcess, rate: fmpq, size: int) -> tuple[arb_mat, arb_mat]:
    """P and the first law. To accumulate, one more state feeds the start and never empties."""
    rows, first = process.steps(rate), process.start
    if process.accumulates:
        first = {size - 1: fmpq(1)}
        rows.append({j: share / rate for j, share in process.start.items()} | first)
    step, start = (
        arb_mat([[row.get(j, 0) for j in range(size)] for row in table])
        for table in (rows, [first])
    )
    return step, start


def _advanced(laws: arb_mat, step: arb_mat, mean: fmpq, terms: int) -> arb_mat:
    """`laws` after a Poisson number of steps, without the cases of more than `terms`."""
    total = laws
    for k in range(terms, 0, -1):
        total = laws + total * step * arb(mean / k)
    return total * arb(-mean).exp()
