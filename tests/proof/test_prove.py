"""`symq.prove` and `symq prove`, as users meet them."""

import json
import os
import subprocess
import sys
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy

import symq
from symq.cli.main import run

LONG = 60  # a verdict must not depend on how busy the machine is


@pytest.mark.parametrize(("ending", "assume"), [("", "n integer"), (" for n in 1..oo", ())])
def test_a_symbolic_order_is_not_taken_for_a_variable(ending, assume):
    with pytest.raises(symq.InputError, match="order of a derivative"):
        symq.prove(f"Derivative(exp(x), x, n) = exp(x){ending}", assume)


def test_a_counterexample_is_exact_and_meets_the_assumptions():
    decision = symq.prove("1/(mu - lam) = 1/mu + lam/mu^2", "0 < lam < mu", timeout=LONG)
    lam, mu = (Fraction(decision.counterexample[name]) for name in ("lam", "mu"))
    assert decision.verdict == "refuted"
    assert 0 < lam < mu
    assert 1 / (mu - lam) != 1 / mu + lam / mu**2


@pytest.mark.parametrize(
    ("claim", "assume", "remedy"),
    [
        (
            "Sum(rho^k, (k, 0, n)) = (1 - rho^(n + 1))/(1 - rho)",
            "rho > 0, n integer, n >= 0",
            "rho != 1",
        ),
        ("Sum(rho^k, (k, 0, oo)) = 1/(1 - rho)", "rho > 0, rho != 1", "rho < 1"),
        ("x/x = 1", "", "x != 0"),
        ("E[X] >= 0", "X random", "Expectation(X) < oo"),
        ("Integral(exp(-s*x), (x, 0, oo)) = 1/s", "s != 0", "s > 0"),
    ],
)
def test_a_missing_side_condition_is_named(claim, assume, remedy):
    decision = symq.prove(claim, assume, timeout=LONG)
    assert (decision.verdict, decision.holds_if) == ("refuted", remedy)


@pytest.mark.parametrize(
    ("claim", "remark"), [("e^x >= 1 + x", "exp(...)"), ("Sum(1, (k, 1, n)) = n", "'n integer'")]
)
def test_a_likely_slip_is_pointed_out(claim, remark):
    assert remark in symq.prove(claim, timeout=LONG).evidence


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        ("E[X] >= 0", "X random; E[X*cos(X)] < 5; E[X*sin(X)] < 5"),
        ("a <= 0", "x < 0 for x real if 0 < x < a"),
    ],
)
def test_a_true_claim_with_odd_assumptions_is_neither_refuted_nor_refused(claim, assume):
    assert symq.prove(claim, assume, timeout=LONG).verdict != "refuted"


def test_an_error_of_1e_80_is_seen():
    assert symq.prove("Integral(exp(-x), (x, 0, 185)) = 1", timeout=LONG).verdict == "refuted"


def test_the_evidence_names_the_rule_and_its_condition():
    evidence = symq.prove("Integral(exp(-s*x), (x, 0, oo)) = 1/s", "s > 0", timeout=LONG).evidence
    assert "antiderivative" in evidence
    assert "s > 0" in evidence


def test_what_is_true_and_beyond_the_rules_is_supported():
    assert (
        symq.prove("Integral(x/(exp(x) - 1), (x, 0, oo)) = pi^2/6", timeout=8).verdict
        == "supported"
    )


@pytest.mark.parametrize(
    "assume",
    [
        ["x > 1", "x < 0"],
        ["n integer", "0 < n < 1", "x = n"],
        ["exp(x) < x"],
        ["x^2 + y^2 < 1", "x*y > 1"],
        ["f function", "f(y) > 0 for y real", "f(y) < 0 for y real"],
    ],
)
def test_assumptions_that_contradict_each_other_are_an_error(assume):
    with pytest.raises(symq.InputError, match="no values meet"):
        symq.prove("x = 7", assume, timeout=LONG)


@pytest.mark.parametrize(
    ("claim", "assume", "verdict"),
    [
        ("E[X*exp(-s*X)] <= E[X]", "X random, E[X] < oo, s >= 0", "proved"),
        ("E[X^2] <= E[X]^2", "X random, E[X^2] < oo", "refuted"),
        ("E[X] >= 0", "X random", "refuted"),  # the mean may be infinite
        ("Sum(E[X], (p_1, 0, 2)) = 3*E[X]", "X random, E[X] < 5", "proved"),
        ("Derivative(f(2*x), x) = Derivative(f(x), x)", "f smooth", "refuted"),
        ("Limit(f(x), x, 0) = f(0)", "f function", "refuted"),
        ("Sum(f(k), (k, 1, n)) >= 0", "f function; n integer; f(k) >= 0 for k in 1..oo", "proved"),
        ("Sum(f(k)^2, (k, 1, n)) = Sum(f(k), (k, 1, n))^2", "f function, n integer", "refuted"),
        ("Limit(n - floor(n), n, oo) = 0", "n integer", "proved"),
        ("E[exp(-s*X)] < 1", "X random, s > 0", "refuted"),
        ("ρ² ≤ ρ", "0 ≤ ρ ≤ 1", "proved"),
        ("lambda*beta + N*S*E = E*N*S + beta*lambda", "", "proved"),
    ],
)
def test_verdicts(claim, assume, verdict):
    assert symq.prove(claim, assume, timeout=LONG).verdict == verdict


@pytest.mark.parametrize(
    ("claim", "assume", "message"),
    [
        ("2x = x + x", "", r"column 2.*2\*x"),
        ("x + 1", "", "no relation"),
        ("rho(1 - rho) > 0", "", r"rho\*"),
        ("__import__('os').getcwd() = 1", "", "column 1"),
        ("X > 0", "X random", "inside Expectation"),
        ("E[X] > 0", "X random, X integer", "cannot declare"),
        ("Sum(x) = 1", "Sum function", "built in"),
        ("Derivative(rho^2, lam) = 0", "rho = lam/mu", "is a constant"),
        ("Derivative(x*y, x) = y", "y = exp(z), z = sin(x)", "is a constant"),
        ("Limit(n, n, 1/2) = 1/2", "n integer", "tend only to oo"),
        ("9**9**9**9 = 1", "", "more than 400,000 bits"),
        ("x > 0", "x is big", "expected a relation"),
    ],
)
def test_bad_input_names_its_cause(claim, assume, message):
    with pytest.raises(symq.InputError, match=message):
        symq.prove(claim, assume)


def test_a_sympy_relation_is_a_claim():
    x = sympy.Symbol("x")
    assert symq.prove(sympy.log(x) <= x - 1, [x > 0], timeout=LONG).verdict == "proved"


@pytest.mark.parametrize(
    "claim", ["(x + y + z + w + 1)^400 > x^3", "9^9^9 = 1", "Sum(sin(k^k), (k, 1, 10^9)) = 0"]
)
def test_a_huge_claim_ends_in_a_verdict_and_the_next_one_works(claim):
    assert symq.prove(claim, timeout=0.5).verdict != "proved"
    assert symq.prove("x^2 >= 0", timeout=LONG).verdict == "proved"


def test_the_precision_of_the_caller_survives():
    with mpmath.workprec(77), flint.ctx.workprec(99):
        symq.prove("exp(1) > 2.718", timeout=LONG)
        assert (mpmath.mp.prec, flint.ctx.prec) == (77, 99)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import symq\nprint(symq.prove('x^2 >= 0').verdict)\n")
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, env=os.environ, check=True
    )
    assert (done.stdout, done.stderr) == ("proved\n", "")


@pytest.mark.parametrize(
    ("claim", "status"),
    [("-x^2 <= 0", 0), ("x > 0", 1), ("x >", 2), ("Integral(sin(x)/x, (x, 0, oo)) = pi/2", 3)],
)
def test_exit_status(claim, status, capsys):
    assert run(["prove", claim, "--timeout", "3"]) == status


def test_a_file_gets_a_line_for_each_claim_even_a_bad_one(tmp_path, capsys):
    path = tmp_path / "claims.csv"
    path.write_text('Claim;Assume\r\nx > 0;"x > 1"\r\n2x = 1;\r\nx^2 > 0;\r\n', encoding="utf-16")
    assert run(["prove", "--file", str(path), "--format", "jsonl"]) == 2
    good, bad, false = map(json.loads, capsys.readouterr().out.splitlines())
    assert good["verdict"] == "proved"
    assert "line 3" in bad["error"]
    assert false["counterexample"] == {"x": "0"}


def test_a_misspelt_column_of_assumptions_is_not_ignored(tmp_path, capsys):
    path = tmp_path / "claims.csv"
    path.write_text("claim,assumptions\nx > 0,x > 1\n")
    assert run(["prove", "--file", str(path)]) == 2
    assert "name it 'assume'" in capsys.readouterr().err


@pytest.mark.parametrize(
    "negative",
    [
        "asin(1 - 10^(-40)) - pi/2 + 10^(-25)",
        "erf(10) - 1 + 10^(-60)",
        "1 + 10^(-60) - zeta(101)",
        "10^(-500) + log(cos(10^(-200)))",
    ],
)
@pytest.mark.parametrize("claim", ["sqrt(({0})^2)*f(0) = ({0})*f(0)", "im(log({0}))*f(0) = 0"])
def test_no_sign_is_decided_in_floating_point(rules_prove, negative, claim):
    assert not rules_prove(claim.format(negative), "f function, f(0) = 1")


def test_a_claim_whose_opposite_is_proved_is_refuted():
    assert symq.prove("1 - exp(-10^6 - x^2) = 1", timeout=LONG).verdict == "refuted"
