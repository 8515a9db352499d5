"""Formulas of chains without bounds, against independent values and the literature."""

import ctypes
import json
import re
import runpy
import shlex
import shutil
import subprocess

import mpmath
import pytest
import sympy
from support import DATA, assert_same_digits

import symq
from symq.cli.main import run
from symq.errors import NoMethodError
from symq.markov import Chain, Event, read_chain
from symq.markov.derived import solution
from symq.markov.long_run import script_of

CASES = [json.loads(line) for line in (DATA / "derived.jsonl").read_text().splitlines()]
ARRIVAL, SERVICE = "| lam | n = n + 1", "n > 0 | mu | n = n - 1"
lam, mu, theta, z, p, a, b = sympy.symbols("lam mu theta z p a b")


def file_of(name):
    return DATA / "cases" / f"open_{name}.toml"


def shared(name):
    return read_chain(file_of(name)).with_symbols()


def chain_of(variables, *events):
    """Each event is `when | rate | then`. A rate after ! is a weight."""
    built, names = [], set()
    for number, event in enumerate(events):
        when, rate, then = map(str.strip, event.split("|"))
        updates = dict(map(str.strip, update.split("=")) for update in then.split(";"))
        speed = {"weight" if "!" in rate else "rate": rate.lstrip("!")}
        built.append(Event(f"e{number}", when=when or True, then=updates, **speed))
        names.update(re.findall(r"[A-Za-z]+", rate))
    state = dict.fromkeys(variables.split(), 0)
    return Chain(state, built, dict.fromkeys(names - {*state, "min", "max"}, "1/2")).with_symbols()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_generated_code_gives_the_independent_values(case):
    path = DATA / "cases" / case["file"]
    rates = {key: case.get(key, raw) for key, raw in read_chain(path).parameters.items()}
    function = symq.formula("chain", "mean", file=path, of=case["of"]).function()
    with mpmath.workdps(35):
        value = function(**{key: sympy.Rational(str(raw)) for key, raw in rates.items()})
        assert_same_digits(mpmath.nstr(value, 33), case["value"])


@pytest.mark.parametrize(
    ("variables", "events", "of", "expected"),
    [
        ("n", [ARRIVAL, SERVICE], "n^2", lam * (lam + mu) / (mu - lam) ** 2),
        ("n", [ARRIVAL, SERVICE], "n >= 7", (lam / mu) ** 7),
        (
            "n",
            [ARRIVAL, "| n*mu | n = n - 1"],
            "n == 2",
            (lam / mu) ** 2 * sympy.exp(-lam / mu) / 2,
        ),
        ("n", ["| lam/(n + 1) | n = n + 1", SERVICE], "n^2", lam / mu + (lam / mu) ** 2),
        ("n", ["| a + lam*n | n = n + 1", "| n*mu | n = n - 1"], "n", a / (mu - lam)),
        (  # the N-policy with N = 5 adds (N - 1)/2
            "n on",
            [
                ARRIVAL,
                "on == 0 and n >= 5 | !1 | on = 1",
                "on == 1 | mu | n = n - 1; on = min(n - 1, 1)",
            ],
            "n",
            lam / (mu - lam) + 2,
        ),
        (  # Pollaczek and Khinchine, for Erlang service of order 3
            "n k",
            [ARRIVAL, "n > 0 and k < 2 | 3*mu | k = k + 1", "k == 2 | 3*mu | k = 0; n = n - 1"],
            "max(n - 1, 0)",
            2 * lam**2 / (3 * mu * (mu - lam)),
        ),
        (  # the counters of Jackson's network are independent
            "i j",
            ["| lam | i = i + 1", "| i*a | i = i - 1; j = j + 1", "| j*b | j = j - 1"],
            "i*j",
            lam**2 / (a * b),
        ),
    ],
)
def test_classical_results(variables, events, of, expected):
    chain = chain_of(variables, *events)
    write = chain.probability_formula if re.search("==|>=", of) else chain.mean_formula
    assert sympy.simplify(write(of) - expected) == 0


def test_the_orbit_of_one_server_has_the_classical_generating_function():
    found = shared("retrials").generating_function_formula("n + b")
    ratio = (mu - lam) / (mu - lam * z)
    assert sympy.simplify(found / ratio ** (lam / theta)) == sympy.simplify(ratio)


def test_an_integral_with_no_simple_form_gets_a_name():
    orbit = "b == 0 | lam | b = 1; n = n + 1", "b == 1 | lam | n = n + 2"
    chain = chain_of("n b", *orbit, "b == 0 | n*theta | n = n - 1; b = 1", "b == 1 | mu | b = 0")
    formula = symq.formula(chain, "generating_function", of="n")
    rates = {"lam": 1, "mu": 3, "theta": 2}
    value = chain.with_parameters(**rates).generating_function("n", "1/2")
    assert r"\text{where}\quad A &= " in formula.latex()
    assert mpmath.almosteq(formula.function()(**rates, z="1/2"), value.mpf, 1e-14)


def test_throughput_counts_the_immediate_events_of_a_jump():
    chain = chain_of(
        "n d",
        ARRIVAL,
        "n > 0 | mu | d = 1",
        "d == 1 | !p | d = 0",
        "d == 1 | !1 - p | d = 0; n = n - 1",
    )
    assert sympy.cancel(chain.throughput_formula("e2") - lam * p / (1 - p)) == 0
    assert (p < 1) in chain.conditions()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("working_vacations", "lam < mu"),
        ("catastrophes", "True"),
        ("batches", "2*lam < mu"),
        ("mmpp_m_1", "l0*r1 + l1*r0 < mu*(r0 + r1)"),
        ("m_m_5_with_retrials", "lam < 5"),
        ("modulated_infinite", "True"),
    ],
)
def test_stability(name, expected):
    assert str(shared(name).stability()) == expected


def test_only_rates_that_depend_on_the_level_leave_the_border_of_stability_open():
    texts = [
        symq.formula("chain", "stability", file=file_of(x)).latex() for x in ("retrials", "batches")
    ]
    assert ["does not decide" in text for text in texts] == [True, False]


def test_rates_that_are_numbers_decide_stability():
    chain = read_chain(file_of("vacations"))
    assert (chain.stability(), chain.with_parameters(lam=2.5).stability()) == (True, False)
    with pytest.raises(symq.InputError, match="unstable"):
        chain.with_parameters(lam=2.5).mean_formula("n")


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("working_vacations", {"lam": 1, "mu": 2, "nu": 2, "theta": 1}),
        ("working_vacations", {"lam": 1, "mu": 2, "nu": 1, "theta": 1}),
        ("vacations", {"lam": 1, "mu": 2, "theta": 1}),
        ("catastrophes", {"lam": 1, "mu": 1, "xi": 1}),
        ("mmpp_m_1", {"l0": 1, "l1": 1, "mu": 2, "r0": 1, "r1": 1}),
    ],
)
def test_formulas_hold_where_rates_or_roots_coincide(name, rates):
    chain = read_chain(file_of(name))
    for quantity, keys in (("mean", {}), ("generating_function", {"z": "1/2"})):
        found = symq.formula(chain, quantity, of="n", **keys).function()(**rates)
        value = getattr(chain.with_parameters(**rates), quantity)("n", *keys.values())
        assert mpmath.almosteq(found, value.mpf, 1e-14)


def test_every_target_finds_a_root_that_has_no_closed_form(tmp_path):
    formula = symq.formula("chain", "mean", file=file_of("mmpp_m_1"), of="n")
    rates = {"l0": 0.2, "l1": 1.4, "mu": 1, "r0": 0.1, "r1": 0.1}
    value = float(read_chain(file_of("mmpp_m_1")).mean("n"))
    assert r"\lvert \sigma \rvert < 1" in formula.latex()
    assert float(formula.expression.subs(rates).evalf()) == pytest.approx(value, rel=1e-10)
    for library in ("mpmath", "numpy"):
        (path := tmp_path / f"for_{library}.py").write_text(formula.text(library))
        module = runpy.run_path(path)
        assert float(module["mean"](**rates)) == pytest.approx(value, rel=1e-10)
    if compiler := shutil.which("cc"):
        (tmp_path / "mean.c").write_text(formula.text("c"))
        command = [compiler, "-std=c99", "-shared", "-fPIC", "mean.c", "-o", "mean.so", "-lm"]
        subprocess.run(command, cwd=tmp_path, check=True)
        function = ctypes.CDLL(str(tmp_path / "mean.so")).mean
        function.restype = ctypes.c_double
        assert function(*map(ctypes.c_double, rates.values())) == pytest.approx(value, rel=1e-10)


def test_complex_roots_give_a_real_value():
    chain = chain_of("n", "| lam | n = n + 3", "n > 0 | mu | n = max(n - 4, 0)")
    formula, rates = symq.formula(chain, "mean", of="n"), {"lam": 1, "mu": 1}
    value = float(chain.with_parameters(**rates).mean("n"))
    for library in ("mpmath", "numpy"):
        assert float(formula.function(library)(**rates)) == pytest.approx(value, rel=1e-10)
    with pytest.raises(NoMethodError, match="complex"):
        chain.derivation("n")


def test_a_formula_that_disagrees_with_the_certified_value_is_not_shown(monkeypatch):
    def slightly_wrong(setting, right=solution.solved):
        form = right(setting)
        return form.replaced({form.expression: form.expression * sympy.Rational("1.00000001")})

    monkeypatch.setattr(solution, "solved", slightly_wrong)
    with pytest.raises(NoMethodError, match="where the certified value is"):
        shared("vacations").mean_formula("n")


@pytest.mark.parametrize(
    ("chain", "of", "cause"),
    [
        (lambda: shared("tandem"), "a", "customers that move independently"),
        (lambda: shared("m_m_5_with_retrials"), "n", "nor a differential equation"),
        (lambda: shared("vacations"), "n % 2", "remainder"),
        (lambda: shared("vacations"), "2^n", "exponent"),
        (lambda: chain_of("n", "| lam*q^n | n = n + 1", SERVICE), "n", "exponent"),
        (lambda: chain_of("n", ARRIVAL, "n > 0 | lam | n = n - 1"), "n", "as fast as it falls"),
    ],
)
def test_refusals_name_the_cause(chain, of, cause):
    with pytest.raises(NoMethodError, match=cause):
        chain().mean_formula(of)


def test_a_generating_function_is_refused_outside_the_unit_disc():
    with pytest.raises(symq.InputError, match="does not hold at z"):
        shared("vacations").generating_function_formula("n", 3)


@pytest.mark.parametrize(
    ("name", "of"), [("catastrophes", "n"), ("balking_with_1_n_1", "n == 0"), ("batches", "z^n")]
)
def test_a_derivation_cites_only_balance_equations_and_theorems(name, of):
    report = symq.check(shared(name).derivation(of))
    cited = [line.why for line in report._entries if getattr(line, "role", "") == "cited"]
    assert {step.verdict for step in report} == {"proved", "cited"}
    assert [why for why in cited if not re.search("balance equations|theorem", why)] == []


def test_the_python_file_keeps_names_as_text_and_a_slip_in_it_is_refuted(tmp_path):
    hostile = sympy.Symbol("x') or exit(7) # `\\input{a}`")
    n, pi = sympy.symbols("n pi")
    events = [
        Event("a", rate=hostile, then={n: n + 1}),
        Event("s", when=n > 0, rate=pi, then={n: n - 1}),
    ]
    source = script_of(Chain({n: 0}, events), n).source()
    start, _, end = source.rpartition("L = x_2/(x_1 - x_2)")
    (path := tmp_path / "derived.py").write_text(f"{start}L = x_1/(x_1 - x_2){end}")
    verdicts = [step.verdict for step in symq.check(path)]
    assert (set(verdicts[:-1]), verdicts[-1]) == ({"proved", "cited"}, "refuted")


def test_the_command_writes_each_format(tmp_path, capsys):
    line = f"derive {file_of('balking_with_1_n_1')} --of n b=1"
    assert run(shlex.split(line)) == 0
    assert re.search(r"proved +L = a\n", capsys.readouterr().out)
    assert run(shlex.split(f"{line} -o {tmp_path}/d.tex")) == 0
    assert r"\end{document}" in (tmp_path / "d.tex").read_text()
    assert run(shlex.split(f"{line} -o {tmp_path}/d.py")) == 0
    assert run(["check", f"{tmp_path}/d.py", "--strict"]) == 0
    assert run(shlex.split(f"{line} --of m")) == 2
    assert "unknown name" in capsys.readouterr().err


def test_a_denominator_in_an_exponent_is_a_condition():
    """Artalejo and Phung-Duc, "Markovian retrial queues with two way communication"."""
    chain = chain_of(
        "n s",
        "s == 0 | lam | s = 1",
        "s > 0 | lam | n = n + 1",
        "s == 0 | n*theta | n = n - 1; s = 1",
        "s == 0 | p | s = 2",
        "s == 1 | a | s = 0",
        "s == 2 | b | s = 0",
    )
    conditions = symq.formula(chain, "generating_function", of="n").conditions
    rates = {"lam": 1, "a": 3, "b": 2, "theta": 1, "p": 1, "z": 0}

    def allows(values):
        return all(x.subs({s: values[s.name] for s in x.free_symbols}) for x in conditions)

    assert not allows(rates)
    assert allows(rates | {"b": 3})
