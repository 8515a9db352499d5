"""Each method for a jump process at a time, against mpmath's matrix exponential."""

import random

import mpmath
import pytest
from flint import arb, fmpq

from symq.numeric.fixed_walk import FixedWalk
from symq.numeric.jump_process import JumpProcess
from symq.numeric.precision import to_mpf, working_precision
from symq.numeric.squaring import by_squaring
from symq.numeric.uniformization import BallWalk, by_uniformization


def random_process(seed):
    """A builder, with rates that are short, long or irrational, and rewards of both signs."""

    def build():
        draw = random.Random(seed)
        size = draw.randint(2, 5)

        def number():
            value = fmpq(draw.randint(1, 9), draw.randint(1, 4))
            return [value, value + fmpq(1, 3**40), arb(value + 1).log()][draw.randint(0, seed % 3)]

        rows = [{(i + 1) % size: number()} for i in range(size)]
        for i, j in (draw.sample(range(size), 2) for _ in range(size)):
            rows[i][j] = number()
        if seed % 4 == 0:
            rows[-1] = {}
        rewards = [{i: (-1) ** i * number() for i in range(size)}, {size - 1: fmpq(1)}]
        return JumpProcess(rows, {0: fmpq(2, 3), 1: fmpq(1, 3)}, rewards, seed % 2 == 1)

    return build


def by_expm(build, time):
    with working_precision(400):
        process = build()
        size = len(process.rows)
        matrix = mpmath.zeros(size + 2)
        for i, row in enumerate(process.rows):
            for j, rate in row.items():
                matrix[i, j] = to_mpf(rate)
                matrix[i, i] -= to_mpf(rate)
        for k, reward in enumerate(process.rewards):
            for i, value in reward.items():
                matrix[i, size + k] = to_mpf(value)
        flow = mpmath.expm(matrix * to_mpf(time))
        if not process.accumulates:
            flow = flow[:size, :size] * matrix[:size, :]
        return [arb((2 * flow[0, size + k] + flow[1, size + k]) / 3) for k in range(2)]


def in_fixed_point(build, times, depth):
    with working_precision(depth + 60):
        process = build()
        return by_uniformization(process, FixedWalk(process, depth), times, 10**4, 10**4)


def in_balls(build, times, depth):
    with working_precision(depth + 20):
        process = build()
        return by_uniformization(process, BallWalk(process), times, 10**4, 0)


def squared(build, times, depth):
    with working_precision(depth):
        return by_squaring(build, times)


@pytest.mark.parametrize("seed", range(12))
def test_each_method_encloses_the_matrix_exponential_tightly(seed):
    build, depth = random_process(seed), [8, 30, 120][seed // 4]
    near, far = [fmpq(1, 1000), fmpq(7, 3), fmpq(30)], [fmpq(10**6)]
    truths = {time: by_expm(build, time) for time in near + far}
    for method, times in (in_fixed_point, near + far), (in_balls, near), (squared, near + far):
        found = method(build, times, depth)
        for time in times:
            for ball, truth in zip(found[time], truths[time], strict=True):
                assert ball.contains(truth), (method, time)
                assert ball.rad() < (1 + time) * arb(2) ** (7 - depth), (method, time)


@pytest.mark.parametrize("seed", range(6))
def test_fixed_point_counts_its_rounding_errors(seed):
    """With few limbs and a deep cut of the series, rounding is all that the radius covers."""
    build, time = random_process(seed), fmpq(3)
    with working_precision(40):
        walk = FixedWalk(build(), 150)
    with working_precision(200):
        balls = by_uniformization(build(), walk, [time], 10**4, 0)[time]
    for ball, truth in zip(balls, by_expm(build, time), strict=True):
        assert ball.contains(truth)
        assert ball.rad() < 1e-6


@pytest.mark.parametrize("method", [in_balls, squared])
def test_a_tiny_probability_keeps_its_relative_accuracy(method):
    rows = [{i + 1: fmpq(1)} for i in range(41)] + [{}]
    process, time = JumpProcess(rows, {0: fmpq(1)}, [{40: fmpq(1)}], False), fmpq(1, 10**9)
    (ball,) = method(lambda: process, [time], 60)[time]
    with working_precision(200):
        assert ball.contains(arb(-time).exp() * time**40 / arb(41).gamma())
    assert ball.rel_accuracy_bits() > 50
