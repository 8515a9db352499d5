import gc
import os
import random
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import mpmath
import pytest
from flint import ctx, fmpz

import symq
from symq.cli.main import run
from symq.errors import InputWarning, TimeLimitError
from symq.numeric.precision import working_precision
from symq.numeric.time_limit import run_apart, run_limited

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


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs child processes")
# One call into FLINT that would take years: to factor a product of two large primes.
ENDLESS_CALL = partial(fmpz.factor_smooth, fmpz((2**521 - 1) * (2**607 - 1)), 100)


@pytest.fixture
def another_thread():
    stop = threading.Event()
    (thread := threading.Thread(target=stop.wait)).start()
    yield
    stop.set()
    thread.join()


@linux_only
def test_with_threads_a_long_call_is_ended_and_the_next_one_runs(another_thread):
    with pytest.raises(TimeLimitError):
        run_apart(0.05, ENDLESS_CALL, print)
    assert symq.evaluate("M/M/1", "mean_number", load=0.75, time_limit=60) == 3


@linux_only
def test_without_threads_a_fork_ends_a_long_call():
    script = """if True:
        import os, flint, symq.numeric.time_limit as limits
        os.register_at_fork(before=lambda: print("fork", flush=True))
        number = flint.fmpz((2**521 - 1) * (2**607 - 1))
        limits.run_apart(0.05, lambda: number.factor_smooth(100), print)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "fork\n"
    assert "not finished in 0.05 s" in done.stderr


@linux_only
def test_with_threads_values_still_come_from_a_child(another_thread, monkeypatch):
    monkeypatch.setattr("symq.numeric.time_limit.run_limited", None)
    assert symq.evaluate("M/M/1", "mean_number", load=0.75, time_limit=60) == 3
    chain = symq.markov.read_chain(TANDEM)
    assert symq.evaluate(chain, "mean", of="a", time_limit=60) == chain.mean("a")


def test_the_child_follows_the_folder_and_hands_back_warnings(
    another_thread, tmp_path, monkeypatch
):
    symq.evaluate("M/M/1", "mean_number", load=0.5, time_limit=60)
    monkeypatch.chdir(tmp_path)
    Path("q.mtx").write_text("%%MatrixMarket matrix array real general\n2 2\n-1.001\n3\n1\n-3\n")
    with pytest.warns(InputWarning, match="adds up to"):
        assert symq.evaluate("chain", "mean", file="q.mtx", of="state", time_limit=60) == 0.25


def test_the_users_code_stays_in_their_process(another_thread):
    processes = set()

    def tail(x):
        processes.add(os.getpid())
        return mpmath.exp(-2 * x)

    law = symq.laws.from_tail(tail)
    processes.clear()
    assert symq.evaluate("law", "moment", law=law, k=2, digits=5, time_limit=60).text == "0.50000"
    assert processes == {os.getpid()}
    with pytest.raises(TimeLimitError):
        symq.evaluate("law", "moment", law=law, k=2, digits=900, time_limit=0.05)


def test_jobs_start_without_a_fork_beside_threads(another_thread, capsys):
    words = ["eval", "M/M/1", "mean_number", "load=0.5..0.75:0.25", "--digits", "3", "--jobs", "2"]
    assert run([*words, "--time-limit", "60"]) == 0
    assert "3.00" in capsys.readouterr().out
