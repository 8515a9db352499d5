import gc
import random
import threading
from pathlib import Path

import mpmath
import pytest
from flint import ctx

import symq
from symq.cli.main import run
from symq.errors import TimeLimitError
from symq.numeric.precision import working_precision
from symq.numeric.time_limit import run_limited

TANDEM = Path(__file__).parents[2] / "examples/tandem.toml"
SLOW = {"arrival_rate": 0.5, "service": "lognormal(0, 1)", "buffer": 50_000}
SLOW_CASE = {"model": "M/G/1", "quantity": "mean_wait", **SLOW}
EASY_CASE = {"model": "M/M/m", "quantity": "mean_number", "load": 0.5, "servers": 1}
WORDS = ["M/G/1", "mean_wait", *(f"{key}={raw}" for key, raw in SLOW.items())]
LONG_RUN = {"load": 1, "servers": 2, "arrivals": 10**11}


@pytest.mark.parametrize(
    "call",
    [
        lambda **limit: symq.evaluate("M/G/1", "mean_wait", **SLOW, **limit),
        lambda **limit: symq.assert_digits(1, "M/G/1", "mean_wait", digits=9, **SLOW, **limit),
        lambda **limit: symq.simulate("M/M/m", "mean_wait", **LONG_RUN, **limit),
        lambda **limit: symq.simulate_grid("M/M/m", "pmf", i="0..2", **LONG_RUN, **limit),
    ],
)
def test_functions_keep_the_limit(call):
    with pytest.raises(symq.PrecisionError, match=r"not finished in 0\.05 s; raise time_limit"):
        call(time_limit=0.05)


def test_a_late_case_does_not_cost_the_others():
    late, easy = symq.evaluate_cases([SLOW_CASE, EASY_CASE], time_limit=0.2)
    assert isinstance(late.error, TimeLimitError)
    assert easy.value.fraction == 1
    easy, late = symq.compare([SLOW_CASE | {"Time Limit": 0.05}, EASY_CASE | {"value": 1}])
    assert easy.ok
    assert isinstance(late.error, TimeLimitError)


def test_values_that_are_ready_are_kept():
    case = {"model": "law", "quantity": "cdf", "law": "gamma(1.5, 1)", "x": "1..2000"}
    first, *_, last = symq.evaluate_cases(case, digits=3000, time_limit=0.3)
    assert first.value.text.startswith("0.42759329552912016")
    assert isinstance(last.error, TimeLimitError)


@pytest.mark.parametrize(
    "words",
    [
        ["eval", *WORDS, "--time-limit", "0.05"],
        ["eval", *WORDS, "time_limit=0.05"],
        ["suite", "M/G/1", "--digits", "9000", "--timeout", "0.002"],
        ["simulate", *WORDS, "--arrivals", "1e11", "--timeout", "0.05"],
        ["plot", *WORDS[:-1], "buffer=50000..50001", "-o", "late.png", "--timeout", "0.05"],
    ],
)
def test_commands_keep_the_limit(words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(words) == 3
    assert "raise time_limit" in capsys.readouterr().err


@pytest.mark.parametrize("limit", [0, -1, "soon", True])
def test_a_bad_limit_is_bad_input(limit):
    with pytest.raises(symq.InputError, match="time_limit"):
        symq.evaluate("M/M/m", "mean_wait", load=1, servers=2, time_limit=limit)


def test_a_chain_keeps_its_own_parameter_of_that_name(tmp_path):
    file = tmp_path / "timer.toml"
    file.write_text(
        "[parameters]\ntime_limit = 1\n[state]\nn = 0\n[events.flip]\n"
        'rate = "1 + n*time_limit"\nthen = {n = "1 - n"}\n'
    )
    value = symq.evaluate("chain", "mean", file=file, of="n", time_limit=0)
    assert value.text.startswith("0.5000")


def test_precision_and_its_lock_survive_an_interruption_anywhere():
    def churn():
        while True:
            with working_precision(100), working_precision(200):
                pass

    before, lengths = (ctx.prec, mpmath.mp.prec), random.Random(1)
    for _ in range(40):
        with pytest.raises(TimeLimitError):
            run_limited(lengths.uniform(0.001, 0.003), churn)
        gc.collect(0)
        assert (ctx.prec, mpmath.mp.prec) == before
    found = []
    other = threading.Thread(target=lambda: found.extend(symq.evaluate_cases(EASY_CASE)))
    other.start()
    other.join(60)
    assert found


def test_a_chain_is_whole_after_it_ran_out_of_time():
    def tandem():
        return symq.markov.read_chain(TANDEM).with_parameters(K1=14, K2=14)

    chain, expected = tandem(), tandem().mean("a", 200)
    with pytest.raises(TimeLimitError):
        chain.mean("a", 200, time_limit=0.001)
    assert chain.mean("a", 200) == expected


@pytest.mark.parametrize(
    "compute",
    [
        lambda chain, **limit: chain.generator(**limit),
        lambda chain, **limit: chain.balance_equations(**limit),
        lambda chain, **limit: chain.stationary_formulas(**limit),
        lambda chain, **limit: chain.probability_formula("a > 0", **limit),
        lambda chain, **limit: chain.throughput_formula("arrival", **limit),
        lambda chain, **limit: symq.formula(chain, "mean", of="a", **limit),
        lambda _, **limit: symq.laws.coxian2("from_tail(exp(-x^(1/3)), x)", **limit),
    ],
)
def test_formulas_and_fits_keep_a_limit(compute):
    chain = symq.markov.read_chain(TANDEM).with_symbols(K1=60, K2=60)
    with pytest.raises(TimeLimitError):
        compute(chain, time_limit=0.02)
