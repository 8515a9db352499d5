"""The totals and the intervals, on made-up paths."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symq.simulation.experiment import Segment
from symq.simulation.intervals import intervals, linearized, student_quantile
from symq.simulation.statistics import NEIGHBOUR_CORRELATION, VARIANCE, Statistic, probability
from symq.simulation.totals import MAX_GROUPS, RunTotals


def totals_of(regenerates, values, stretch_size):
    totals = RunTotals(1)
    for start in range(0, len(values), stretch_size):
        part = slice(start, start + stretch_size)
        count = len(values[part])
        totals.add(Segment(regenerates[part], np.arange(count), np.ones(count), [values[part]]))
    return totals


def rows_of(weight, *amounts):
    return np.column_stack([weight, np.ones_like(weight), weight, *amounts])


@given(st.integers(1, 9000), st.sampled_from([0.0, 0.01, 0.5, 1.0]), st.integers(50, 5000))
def test_groups_hold_whole_cycles_however_the_run_is_cut(length, chance, stretch_size):
    generator = np.random.default_rng(length)
    regenerates, values = generator.random(length) < chance, generator.integers(0, 9, length)
    regenerates[0] = True
    *cycles, unfinished = np.split(values, np.flatnonzero(regenerates)[1:])
    size = 2 ** max(0, math.ceil(math.log2(max(len(cycles), 1) / MAX_GROUPS)))
    groups = [np.concatenate(cycles[k : k + size]) for k in range(0, len(cycles), size)]

    totals = totals_of(regenerates, values, stretch_size)

    assert totals.cycles.units == len(cycles)
    assert totals.cycles.complete[:, 2:].tolist() == [[len(g), g.sum()] for g in groups]
    assert totals.cycles.unfinished[2:].tolist() == [len(unfinished), unfinished.sum()]
    assert totals.slices.complete[:, 3].sum() == values[:-1].sum()


def test_the_interval_is_the_classical_regenerative_one_with_one_end_moved_out():
    generator = np.random.default_rng(1)
    lengths = generator.geometric(0.2, 500).astype(float)
    losses = generator.binomial(lengths.astype(int), 0.3)
    ratio = losses.sum() / lengths.sum()
    deviation = np.std(losses - ratio * lengths, ddof=1)

    found = intervals(rows_of(lengths, losses), probability(), "cycles", 0.95)

    assert found.estimate[0] == pytest.approx(ratio)
    near, far = sorted([ratio - found.low[0], found.high[0] - ratio])
    assert near == pytest.approx(1.96473 * deviation / lengths.mean() / 500**0.5, 1e-5)
    assert near < far < 1.1 * near
    assert found.half_width[0] == pytest.approx(far)


@pytest.mark.parametrize("sign", [1, -1])
def test_skewed_cycles_are_covered_on_both_sides(sign):
    generator = np.random.default_rng(4)
    samples = 100 + sign * generator.gamma(0.2, 5, (4000, 100))  # skewness 0.45 of the mean
    found = intervals(rows_of(np.ones(100), *samples), Statistic(), "cycles", 0.95)
    assert np.mean(found.high < 100 + sign) < 0.045
    assert np.mean(found.low > 100 + sign) < 0.045


def test_observations_that_straddle_cycles_widen_the_interval():
    noise = np.random.default_rng(2).normal(size=20_001)
    rows = rows_of(np.ones(20_000), 9 + noise[1:] + noise[:-1])  # long-run variance 4, not 2
    found = intervals(rows, Statistic(spans_cycles=True), "cycles", 0.95)
    assert found.half_width[0] == pytest.approx(1.96 * (4 / 20_000) ** 0.5, rel=0.03)


@pytest.mark.parametrize("statistic", [VARIANCE, NEIGHBOUR_CORRELATION])
def test_linearized_errors_match_leaving_a_row_out(statistic):
    x, noise = np.random.default_rng(3).normal(2, 1, (2, 4000))
    y = 0.6 * x + 0.8 * noise - 0.8
    columns = [x, x**2] if statistic is VARIANCE else [(x + y) / 2, (x**2 + y**2) / 2, x * y]
    rows = rows_of(np.ones(4000), *columns)
    estimate, errors = linearized(rows, statistic)
    assert estimate[0] == pytest.approx(1 if statistic is VARIANCE else 0.6, abs=0.05)
    assert estimate - linearized(rows[1:], statistic)[0] == pytest.approx(errors[0], rel=0.01)


@pytest.mark.parametrize("freedom", [1, 2, 3, 29, 1023])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999999])
def test_student_quantile_inverts_the_incomplete_beta_function(confidence, freedom):
    t = student_quantile(confidence, freedom)
    tail = mpmath.betainc(freedom / 2, 0.5, 0, freedom / (freedom + t**2), regularized=True)
    assert float(tail) == pytest.approx(1 - confidence, rel=1e-5)
