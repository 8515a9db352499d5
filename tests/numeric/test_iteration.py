import numpy as np
import pytest
from flint import arb, fmpq
from support import random_graph

from symq import PrecisionError
from symq.numeric import krylov
from symq.numeric.elimination import exact_null_vector
from symq.numeric.iteration import Iteration
from symq.numeric.ordering import plan_elimination
from symq.numeric.precision import working_precision


def enclosed_law(iteration, rows, bits):
    """The balls of the probabilities, each checked against exact elimination."""
    exact = exact_null_vector(rows, plan_elimination(rows))
    with working_precision(bits):
        weights = iteration.weights()
    with working_precision(4 * bits):
        law = [weight / sum(weights) for weight in weights]
        assert all(ball.contains(x / sum(exact)) for ball, x in zip(law, exact, strict=True))
    return law


@pytest.fixture(params=["factors", "sweeps"])
def preconditioner(request, monkeypatch):
    if request.param == "sweeps":
        monkeypatch.setattr(krylov, "_bandwidth", lambda matrix: 10**9)


@pytest.mark.parametrize("seed", range(12))
def test_the_balls_hold_the_exact_law_tightly(preconditioner, seed):
    rows = random_graph(2 + 3 * seed, seed, spread=seed % 3)
    iteration = Iteration(rows, fmpq)
    for bits in (30, 70, 400):
        law = enclosed_law(iteration, rows, bits)
        assert max(ball.rad() for ball in law) < arb(2) ** (24 - bits)


def test_a_stiff_chain_is_enclosed_or_refused(preconditioner):
    refused = 0
    for seed in range(20):
        rows = random_graph(2 + 2 * seed, seed, spread=20)
        try:
            enclosed_law(Iteration(rows, fmpq), rows, 100)
        except PrecisionError:
            refused += 1
    assert 0 < refused < 20


def test_the_bound_owes_nothing_to_the_doubles(monkeypatch):
    solve, noise = krylov.BalanceSolver.solve, np.random.default_rng(1)
    monkeypatch.setattr(
        krylov.BalanceSolver,
        "solve",
        lambda self, b, tolerance: solve(self, b, tolerance) * noise.normal(1, 1e-4, len(b)),
    )
    for seed in range(10):
        rows = random_graph(30, seed)
        enclosed_law(Iteration(rows, fmpq), rows, 40)


def test_the_error_of_the_rates_is_in_the_balls():
    rows = random_graph(20, seed=3)
    rough = Iteration(rows, lambda rate: arb(rate) * arb(1 + 2.0**-41 * int(rate.p % 2), 2.0**-40))
    assert max(ball.rad() for ball in enclosed_law(rough, rows, 100)) < 1e-8
