"""The rewards of a jump process at given times, each by the method that is cheapest for it."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, ctx, fmpq

from symq.errors import PrecisionError
from symq.numeric.jump_process import JumpProcess, dot
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.scalars import all_exact
from symq.numeric.squaring import by_squaring, squaring_seconds
from symq.numeric.uniformization import BallWalk, by_uniformization, window

# Seconds are estimates from the sizes, never measured, so a result does not depend on the machine.
MAX_SECONDS = 300
_TRIAL_SECONDS = 2  # spent on seeing whether the law settles
_DEEP_SECONDS = 15  # spent on letting it settle to a tiny value
_IMPORT_SECONDS = 0.2  # for SciPy
_FEWEST_STEPS_TO_SETTLE = 1000
_GUARD_BITS = 24
_MAX_CANCELLED_BITS = 4_000
_MAX_DEPTH = 50_000
_MAX_EXACT_WORK = 500_000  # products, of which a long one counts as several

Enclosures = dict[fmpq, list[Scalar] | PrecisionError]


def enclose_at(
    build: Callable[[], JumpProcess], times: Sequence[fmpq], bits: int, in_steps: bool = False
) -> Enclosures:
    """For each of the positive `times`, balls with `bits` correct bits, or why there are none.

    `build` gives the process at the working precision. Each of its rewards must be earned in
    some state that it can reach. If it moves `in_steps`, the early times are exact.
    """
    precision = depth = bits + _GUARD_BITS
    with working_precision(precision):
        found = _exact_steps(build(), times) if in_steps and times else {}
    pending = sorted(set(times).difference(found))
    while pending:
        with working_precision(precision):
            absolute, relative = _attempt(build, pending, depth)
        lost_bits = {}
        for time in pending:
            found[time] = balls = absolute.get(time) or relative[time]
            if not isinstance(balls, PrecisionError):
                lost_bits[time] = _lost_bits(balls, bits, depth if time in absolute else precision)
        pending = [time for time, lost in lost_bits.items() if lost]
        depth += max((lost_bits[time] for time in pending if time in absolute), default=0)
        precision += max((lost_bits[time] for time in pending if time in relative), default=0)
        depth = max(depth, precision)
        if precision > bits + _MAX_CANCELLED_BITS or depth > bits + _MAX_DEPTH:
            refusal = PrecisionError(
                f"could not back the digits with {depth:,} bits of working precision; "
                "the value is extremely small, or its terms cancel to exactly zero"
            )
            return found | dict.fromkeys(pending, refusal)
    return found


def _exact_steps(process: JumpProcess, times: Sequence[fmpq]) -> Enclosures:
    """The rewards in rationals, at the times that little work reaches."""
    found: Enclosures = {}
    steps, wanted = process.steps(fmpq(1)), set(times)
    if not all(all_exact(row.values()) for row in (*steps, *process.rewards)):
        return found
    cost = process.entries + sum(map(len, process.rewards)) + 10
    last = max((int(time) for time in times if time * cost <= 10 * _MAX_EXACT_WORK), default=0)
    law: dict[int, Scalar] = defaultdict(fmpq, process.start)
    visits: dict[int, Scalar] = defaultdict(fmpq)
    work = 0
    for step in range(1, last + 1):
        before, law = law, defaultdict(fmpq)
        for i, chance in ((i, chance) for i, chance in before.items() if chance):
            work += len(steps[i]) * (1 + chance.height_bits() // 200)
            visits[i] += chance if process.accumulates else 0
            for j, share in steps[i].items():
                law[j] += chance * share
        if (time := fmpq(step)) in wanted:
            weights = visits if process.accumulates else law
            found[time] = [fmpq(dot(reward, weights)) for reward in process.rewards]
        if work > _MAX_EXACT_WORK:
            break
    return found


def _lost_bits(balls: Sequence[arb], wanted: int, used: int) -> int:
    """How many more bits to use. A ball with no correct bit does not tell, so they are doubled."""
    accuracy = min(ball.rel_accuracy_bits() for ball in balls)
    if accuracy >= wanted:
        return 0
    return wanted - accuracy + _GUARD_BITS if accuracy > 0 else used


def _attempt(
    build: Callable[[], JumpProcess], times: list[fmpq], depth: int
) -> tuple[Enclosures, Enclosures]:
    """The results of fixed point at this `depth`, and those of balls at the working precision.

    Uniformization gets as long as squaring would take, and squaring does what it leaves.
    """
    process = build()
    windows = {time: window(process, process.rate * time, depth) for time in times}
    steps = {time: min(end + process.distance, 10**30) for time, (_, end) in windows.items()}
    squaring = {time: squaring_seconds(process, time, len(times)) for time in times}
    budgets = {time: min(squaring[time], MAX_SECONDS) for time in times}
    last = times[-1]
    watched = min(sum(end - first for first, end in windows.values()), steps[last]) / steps[last]
    fixed, floating = _StepCost.fixed(process, depth, watched), _StepCost.floating(process)
    # Fixed point that has fallen short once is likely to need several more rounds.
    rounds = 1 if depth == ctx.prec else 4
    absolute: Enclosures = {}
    relative: Enclosures = {}
    in_balls, in_fixed_point = floating.seconds(steps[last]), rounds * fixed.seconds(steps[last])
    # What lies beyond this many steps is so small that fixed point would need too many limbs.
    horizon = window(process, process.rate * last, 10 * depth)[1]
    balls_win = in_balls <= min(in_fixed_point, budgets[last])
    # A law that settles early still beats a long walk in balls, so it gets a share of that time.
    if (not balls_win or in_balls > _DEEP_SECONDS) and process.distance < horizon:
        shares = dict.fromkeys(times, in_balls / 8) if balls_win else budgets
        near = [steps[t] for t in times if fixed.seconds(steps[t]) <= shares[t]]
        # A value that is still too small for a settled law may well be dying away.
        patience = _DEEP_SECONDS if depth > 3 * ctx.prec else MAX_SECONDS
        limit = max([*near, fixed.steps(min(shares[last], patience))])
        if near or limit > _FEWEST_STEPS_TO_SETTLE:
            trial = min(limit // 8, fixed.steps(fixed.start + _TRIAL_SECONDS))
            absolute |= _in_fixed_point(build, process, times, depth, limit, trial)
    left = [time for time in times if time not in absolute]
    if near_times := [time for time in left if floating.seconds(steps[time]) <= budgets[time]]:
        limit = floating.steps(MAX_SECONDS)
        with working_precision(ctx.prec + steps[near_times[-1]].bit_length()):
            process = build()
            relative |= by_uniformization(process, BallWalk(process), near_times, limit, 0)
    left = [time for time in left if time not in relative]
    if far_times := [time for time in left if squaring[time] <= MAX_SECONDS]:
        relative |= by_squaring(build, far_times)
    relative |= {time: _too_long(process, time) for time in left if time not in relative}
    return absolute, relative


def _in_fixed_point(
    build: Callable[[], JumpProcess],
    process: JumpProcess,
    times: list[fmpq],
    depth: int,
    limit: int,
    trial: int,
) -> dict[fmpq, list[arb]]:
    from symq.numeric.fixed_walk import FixedWalk

    # Each entry errs in each step made, and a law that has settled is trusted for all steps.
    steps = window(process, process.rate * times[-1], depth)[1]
    errors = 64 * process.entries * min(steps, limit) * steps
    with working_precision(depth + errors.bit_length()):
        process = build()
        return by_uniformization(process, FixedWalk(process, depth), times, limit, trial)


class _StepCost(NamedTuple):
    """The seconds that a walk takes to start, and for each step."""

    start: float
    step: float

    @classmethod
    def fixed(cls, process: JumpProcess, depth: int, watched: float) -> "_StepCost":
        """`watched` is the share of the steps at which the rewards are read."""
        limbs = depth / 22 + 3
        is_rational = not any(isinstance(rate, arb) for rate in process.leaving)
        products = process.entries * (1 if is_rational else limbs / 2)
        step = 4e-5 + limbs * (1.5e-9 * products + 1e-8 * len(process.rows))
        step += watched * len(process.rewards) * (1e-6 + limbs * 1.5e-7)
        return cls(_IMPORT_SECONDS + 3e-6 * process.entries, step)

    @classmethod
    def floating(cls, process: JumpProcess) -> "_StepCost":
        products = process.entries + sum(map(len, process.rewards)) + 2 * len(process.rows) + 10
        return cls(2e-6 * process.entries, 2.5e-7 * products * (1 + (ctx.prec / 1200) ** 1.6))

    def seconds(self, steps: int) -> float:
        return self.start + self.step * steps

    def steps(self, seconds: float) -> int:
        return math.floor((seconds - self.start) / self.step)


def _too_long(process: JumpProcess, time: fmpq) -> PrecisionError:
    steps = arb(process.rate * time + process.distance).str(2, radius=False)
    return PrecisionError(
        f"this would take too long: uniformization needs about {steps} steps, the "
        f"chain does not settle soon enough, and {len(process.rows):,} states are too many to "
        "square their matrix; ask for an earlier time, or use fewer states or slower rates"
    )
