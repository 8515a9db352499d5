"""First passages to the level below in a quasi-birth-and-death process, which may be reset.

The method is that of Latouche and Ramaswami, "A logarithmic reduction algorithm for
quasi-birth-death processes", here without subtraction.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from symq.numeric.precision import rational, to_fraction
from symq.numeric.stochastic import JOINING_BITS, Matrix, fundamental_matrix, row_sums
from symq.progress import report_progress


class Passage(NamedTuple):
    """By the phase at the start: the chance to `fall` into each phase, or of each `reset` first."""

    fall: Matrix
    reset: Matrix


class Blocks(NamedTuple):
    """The rates from each phase: one level up, within the level, one level down, and away."""

    up: Matrix
    within: Matrix
    down: Matrix
    reset: Matrix

    def in_balls(self) -> Blocks:
        return Blocks(*map(arb_mat, self))

    def stay(self, passage: Passage) -> Matrix:
        """The mean time in each phase of a level, until the process is below it or is reset."""
        again = self.within + self.up * passage.fall
        return fundamental_matrix(again, self.down, self.reset + self.up * passage.reset)


def enclose_passage(blocks: Blocks) -> Passage:
    """For a process that is sure to fall or be reset. A chance that is 0 is exactly 0.

    After k rounds the chances count the paths that stay below 2^k levels. Those that `climb` higher
    are missing, so their chance bounds the error of each entry that is not known to be 0.
    """
    stay = fundamental_matrix(blocks.within, blocks.up, blocks.down, blocks.reset)
    up, down, reset = stay * blocks.up, stay * blocks.down, stay * blocks.reset
    found, climb = Passage(down, reset), up
    for doubling in range(ctx.prec + 64):
        missed = row_sums(climb)
        if not all(chance.is_finite() for chance in missed):
            break
        if _is_negligible(missed, found) and _has_all_paths(blocks, found):
            return Passage(*(_widened(matrix, missed) for matrix in found))
        report_progress("doubling the levels", doubling, doubling + 1)
        ways_out = up * up, down * down, reset + (up + down) * reset
        visits = fundamental_matrix(up * down + down * up, *ways_out)
        up, down, reset = (visits * way for way in ways_out)
        found, climb = Passage(found.fall + climb * down, found.reset + climb * reset), climb * up
    return Passage(*(matrix * arb.nan() for matrix in found))


def exact_passage(blocks: Blocks, enclosed: Passage) -> Passage | None:
    """The passage in rationals, if the simplest fractions near the balls are right.

    It is the least solution without a negative entry of the equations of the first step. Its rows
    add up to 1, so it equals any other such solution whose rows do.
    """
    guesses = []
    for matrix in enclosed:
        entries = []
        for ball in matrix.entries():
            if (entry := _simplest(ball)) is None:
                return None
            entries.append(entry)
        guesses.append(fmpq_mat(matrix.nrows(), matrix.ncols(), entries))
    guess = Passage(*guesses)
    if any(a + b != 1 for a, b in zip(*map(row_sums, guess), strict=True)):
        return None
    leaving = fmpq_mat(*[guess.fall.nrows()] * 2)
    for phase, rates in enumerate(zip(*map(row_sums, blocks), strict=True)):
        leaving[phase, phase] = sum(rates)
    pairs = zip(guess, _after_one_step(blocks, guess), strict=True)
    return guess if all(leaving * own == later for own, later in pairs) else None


def _after_one_step(blocks: Blocks, passage: Passage) -> Passage:
    again = blocks.within + blocks.up * passage.fall
    reset = blocks.reset + blocks.up * passage.reset
    return Passage(blocks.down + again * passage.fall, reset + again * passage.reset)


def _has_all_paths(blocks: Blocks, found: Passage) -> bool:
    """If one more step makes no entry positive that is 0, then no number of steps does."""
    return all(
        longer.is_zero() or not own.is_zero()
        for matrix, later in zip(found, _after_one_step(blocks, found), strict=True)
        for own, longer in zip(matrix.entries(), later.entries(), strict=True)
    )


def _is_negligible(missed: list[arb], found: Passage) -> bool:
    share = arb(2) ** (ctx.prec - JOINING_BITS)
    if any(chance * share > 1 for chance in missed):
        return False
    rows = zip(missed, found.fall.tolist(), found.reset.tolist(), strict=True)
    return not any(
        chance * share > entry
        for chance, fall, reset in rows
        for entry in (*fall, *reset)
        if not entry.is_zero()
    )


def _widened(matrix: arb_mat, missed: list[arb]) -> arb_mat:
    rows = zip(matrix.tolist(), map(arb(0).union, missed), strict=True)
    return arb_mat([[x if x.is_zero() else x + error for x in row] for row, error in rows])


def _simplest(ball: arb) -> fmpq | None:
    if not (ball > 2.0**-1000 or ball.is_zero()):
        return None
    fraction = to_fraction(ball.mid().fmpq()).limit_denominator(2 ** (ctx.prec // 3))
    return rational(fraction) if ball.overlaps(arb(rational(fraction))) else None
