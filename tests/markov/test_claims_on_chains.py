"""Claims and derivations that have a chain as their model."""

from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import symq
from symq.cli.main import run
from symq.markov import Chain, Event, read_chain
from symq.proof.run import worker

VACATIONS = Path(__file__).parents[2] / "examples" / "unbounded" / "vacations.toml"
RHO = "rho = lam/mu"


def line(up="lam", down="mu", *, room="True", floor="n > 0", served="n - 1", **parameters):
    events = [
        Event("arrival", when=room, rate=up, then={"n": "n + 1"}),
        Event("service", when=floor, rate=down, then={"n": served}),
    ]
    return Chain({"n": 0}, events, {"lam": 1, "mu": 2} | parameters)


MM1 = line()
MM1K = line(room="n < K", K=3, load="lam/mu")
MMC = line(down="mu*min(n, c)", c=2)
SIGNED = line(room="n < 1", floor="n > -1")
BULK = line(served="max(n - 3, 0)")
ROOT = "0 < s < 1, mu*(s + s^2 + s^3) = lam"


@pytest.mark.parametrize(
    ("model", "claim", "assume"),
    [
        (VACATIONS, "E[n] = lam/(mu - lam) + lam/theta", ""),
        (VACATIONS, "E[n | on = 0] = lam/theta", ""),
        (VACATIONS, r"P(on = 1) = \rho", r"\rho = \frac{\lambda}{\mu}"),
        (MM1, "Var(n) = rho/(1 - rho)^2", RHO),
        (MM1, "E[z^n] = (1 - rho)/(1 - rho*z)", [RHO, "0 <= z <= 1"]),
        (MM1, "P[n = k] = (1 - rho)*rho^k for k in 0..oo", RHO),
        (MM1, "Sum(k*P[n = k + 1], (k, 0, oo)) = rho^2/(1 - rho)", RHO),
        (MM1, "Subs(Derivative(E[z^n], z), z, 1) = E[n]", ""),
        (MM1, "lam < mu", ""),
        (MM1, "W = 1/(mu - lam)", "E[n] = lam*W"),
        (MM1K, "P[n = 0] = 1/(1 + load + load^2 + load^3)", ""),
        (MM1K, "P[n = 0] = (1 - load)/(1 - load^(K + 1))", "lam != mu, K = 5"),
        (MM1K, "P[n < K] + P[n >= K] = 1", ""),
        (BULK, "E[n] = s/(1 - s)", ROOT),
    ],
)
def test_right_formulas_are_proved(model, claim, assume):
    decision = symq.prove(claim, assume, model=model)
    assert decision.verdict == "proved", decision.evidence


@pytest.mark.parametrize(
    ("model", "claim", "assume"),
    [
        (VACATIONS, "E[n] = lam/(mu - lam) + lam^2/theta", ""),  # right at the file's rates
        (MM1, "P[n = k] = (1 - rho)*rho^Max(k, 1) for k in 0..oo", RHO),
        (MM1, "Sum(k*P[n = k + 1], (k, 0, oo)) = E[n]", ""),
        (MM1, "Subs(Derivative(E[z^n], z, 2), z, 1) = E[n^2]", ""),
        (MM1, "Derivative(E[z^n], z) = E[n*z^n]", "0 < z < 1"),
        (MM1, "E[n] < 1000", ""),
        (MM1, "E[n] > 1/1000", ""),
        (MM1, "W = 1/mu", "E[n] = lam*W"),
        (MM1K, "Sum(P[n = k]*(k - 5)/(k - 5), (k, 0, oo)) = 1", ""),
        (MM1K, "P[n = 0] = (1 - load)/(1 - load^4)", ""),  # undefined at a load of 1
        (MM1K, "E[n | n > 3] = 4", ""),
        (MM1K, "lam < mu", ""),
        (MMC, "E[Min(n, c)] = lam/mu*c!/c", ""),  # right for the file's two servers
        (MMC, "E[n] < 20 + c", ""),  # no formula says where the load is heavy
        (SIGNED, "Sum(P[n = k], (k, 0, oo)) = 1", ""),
        (BULK, "E[n] = 1/(1 - s)", ROOT),
    ],
)
def test_wrong_formulas_are_refuted(model, claim, assume):
    decision = symq.prove(claim, assume, model=model)
    assert decision.verdict == "refuted", decision.evidence


def test_a_counterexample_is_stable_meets_the_assumptions_and_shows_both_sides():
    decision = symq.prove("E[n] = mu/(mu - lam)", "3*mu < 4*lam", model=MM1)
    lam, mu = (Fraction(decision.counterexample[key]) for key in ("lam", "mu"))
    assert 3 * mu / 4 < lam < mu
    assert f"left {lam / (mu - lam)}, right {mu / (mu - lam)}" in decision.evidence


def test_a_proof_names_what_it_took_from_the_model():
    evidence = symq.prove("P[n > 0] = lam/mu", model=MM1).evidence
    assert "From the model: E[Indicator(n > 0)] = lam/mu, lam < mu" in evidence


@pytest.mark.parametrize(
    ("model", "claim", "assume"),
    [
        (MM1, "E[z^n] = (1 - rho)/(1 - rho*z)", [RHO, "z > 0, rho*z != 1"]),  # it may diverge
        (MM1, "E[2^n] > 0", ""),
        (MM1, "E[n/n] = 1", ""),
        (MM1K, "E[n*x/x] = E[n]", ""),
        (MM1K, "E[(n - x)/(n - x)] = 1", ""),
        (MM1K, "E[X*n] = E[X*E[n]]", "X random, E[X] < oo"),
        (SIGNED, "E[z*z^n] = P[n = -1] + z*P[n = 0] + z^2*P[n = 1]", ""),  # 0^-1
        (MMC, "lam = 7*c", "lam > c*mu"),  # no stable rates
    ],
)
def test_what_may_be_undefined_or_empty_is_not_proved(model, claim, assume):
    assert symq.prove(claim, assume, model=model, timeout=2).verdict != "proved"


@pytest.mark.parametrize(
    ("model", "claim", "assume"),
    [
        (MM1K, "P[n = 0] = (1 - load)/(1 - load^(K + 1))", "lam != mu"),
        (MMC, "E[Min(n, c)] = lam/mu", ""),
        (MMC, "lam < c*mu", ""),  # false at unstable rates
        (MMC, "P[n = 0] > 1/2", "c >= 1, E[n] < 1/2"),
    ],
)
def test_a_true_claim_in_a_general_size_is_only_supported(model, claim, assume):
    decision = symq.prove(claim, assume, model=model, timeout=2)
    assert decision.verdict == "supported", decision.evidence


def test_a_gap_in_the_derived_formula_refutes_nothing():
    """The formula for P[n = j] has two poles, which meet where lam + theta = mu."""
    claim = "lam*P[n = j] = mu*P[on = 1 and n = j + 1] for j in 0..oo"
    decision = symq.prove(claim, model=VACATIONS, timeout=4)
    assert decision.verdict == "supported"
    assert "division by zero" in decision.evidence


@pytest.mark.parametrize(
    "claim", ["E[n] = rho/(1 - rho)", "P[n = k] = (1 - rho)*rho^k for k in 0..9"]
)
def test_a_name_that_was_never_defined_raises_no_alarm(claim):
    decision = symq.prove(claim, "0 < rho < 1", model=MM1)
    assert decision.verdict == "unknown"
    assert "nothing ties rho to the model" in decision.evidence


@pytest.mark.parametrize(
    ("claim", "assume", "model", "message"),
    [
        ("Derivative(E[n], lam) = 0", "", MM1, "lam is a parameter of the model"),
        ("Limit(E[n], load, 0) = E[n]", "", MM1K, "load is a parameter of the model"),
        ("E[n] = E[n] for K in 1..3", "", MM1K, "K is a parameter of the model"),
        ("Derivative(L, lam) = 0", "L = E[n]", MM1, "L depends on lam"),
        ("E[n] > 0", "lam > mu", MM1, "no values meet the assumptions"),
        ("E[n] > 0", "n random", MM1, "n has its law from the model"),
        ("E[m] > 0", "", MM1, "no random variable; .* or use n"),
        ("E[n] > 0", "", line(up="I", I=1), "I is a constant in a claim"),
        ("E[n] > 0", "", 3, "is no model"),
        ("E[n] > 0", "", "missing.toml", "cannot read missing.toml"),
    ],
)
def test_bad_input_is_explained(claim, assume, model, message):
    with pytest.raises(symq.InputError, match=message):
        symq.prove(claim, assume, model=model)


def test_a_chain_in_sympy_needs_no_values():
    n, lam, mu = sympy.symbols("n lambda mu_1")
    events = [Event("in", rate=lam, then={n: n + 1}), Event("out", rate=n * mu, then={n: n - 1})]
    assert symq.prove(r"E[n] = \lambda/\mu_1", model=Chain({n: 0}, events)).verdict == "proved"


def test_python_takes_latex_without_a_model():
    decision = symq.prove(r"\sum_{k=0}^\infty \rho^k = \frac{1}{1-\rho}", r"0 < \rho < 1")
    assert decision.verdict == "proved"
    assert decision.evidence.endswith("read as Sum(rho^k, (k, 0, oo)) = 1/(1 - rho)")


def test_the_command_gives_each_claim_of_a_file_the_model(tmp_path, capsys):
    (claims := tmp_path / "claims.txt").write_text("E[on] = lam/mu\nE[on] = mu/lam\n")
    assert run(["prove", "--file", str(claims), "--model", str(VACATIONS)]) == 1
    rows = capsys.readouterr().out.splitlines()
    assert [row.split(":")[0].strip() for row in rows[1::2]] == ["proved", "refuted"]


def derivation(chain):
    d = symq.Derivation("A queue")
    d.model(chain)
    d.let("p(k) = P[n = k]")
    d.let(RHO)
    return d


def verdicts(d):
    return {step.label: step.verdict for step in symq.check(d, timeout=5)}


def test_a_false_citation_is_reported_and_is_no_premise():
    d = derivation(MM1)
    d.cite("slip", "mu*p(k) = lam*p(k + 1) for k in 0..oo", "balance")
    d.cite("cut", "lam*p(k) = mu*p(k + 1) for k in 0..oo", "balance")
    d.step("follows", "p(1) = p(0)/rho", uses="slip")
    d.step("right", "p(1) = rho*p(0)")
    d.step("rests", "p(2) = rho*p(1)", uses="slip")
    assert list(verdicts(d).values()) == ["refuted", "cited", "refuted", "proved", "unknown"]


def test_a_citation_may_define_a_name_or_restrict_it():
    d = derivation(MM1)
    d.cite("Little", "E[n] = lam*W", "Little's law")
    d.step("right", "W = 1/(mu - lam)")
    d.step("slip", "W = 1/(mu + lam)")
    d.given("0 < z < 1")
    d.cite("root", "E[z^n] = 1 - z/2", "the definition of z")
    d.step("at the root", "E[z^n] + z/2 = 1")
    report = symq.check(d, timeout=5)
    assert [x.verdict for x in report] == ["cited", "proved", "refuted", "cited", "proved"]
    assert report["right"].cites == ("Little",)
    assert "taken as a condition on z" in report["root"].evidence


def test_a_counterexample_meets_the_citations():
    d = derivation(MM1)
    d.cite("light", "2*lam < mu", "a premise")
    d.step("true there", "E[n] < 1")
    assert verdicts(d)["true there"] == "proved"


@pytest.mark.parametrize(("chain", "load"), [(MM1, "rho"), (MMC, "rho/c")])
def test_unspecified_functions_are_tried_at_stable_rates(chain, load):
    d = derivation(chain)
    d.given("f function", "f(0) = 1")
    d.cite("ratio", f"f(k + 1) = {load}*f(k) for k in 0..oo", "a sequence")
    d.step("slip", f"f(2) = {load}")
    d.step("stable", "f(1) < 1")
    found = verdicts(d)
    assert found["slip"] == "refuted"
    assert found["stable"] != "refuted"


def test_a_size_is_general_in_all_lines_if_one_names_it():
    d = derivation(MM1K)
    d.step("three places", "P[n > 3] = 0")
    assert verdicts(d) == {"three places": "proved"}
    d.step("any size", "P[n > 3]*K = 0", uses="three places")
    assert set(verdicts(d).values()) == {"refuted"}


def test_the_cache_knows_the_content_of_the_model(tmp_path, monkeypatch):
    def verdict(text):
        (path := tmp_path / "chain.toml").write_text(text)
        d = derivation(read_chain(path))
        d.step("busy", "E[on] = rho")
        return verdicts(d)["busy"]

    text = VACATIONS.read_text()
    assert verdict(text) == "proved"
    assert verdict(text.replace('rate = "mu"', 'rate = "2*mu"')) == "refuted"
    monkeypatch.delattr(worker, "ask")
    assert verdict(text) == "proved"


def test_a_model_ends_with_its_section_and_keeps_its_names():
    d = symq.Derivation("Two queues")
    with d.section("Finite"):
        d.model(MM1K)
        d.step("finite", "E[n] < 3")
        for action, message in [
            (lambda: d.model(MM1), "already in force"),
            (lambda: d.let("K = 2"), "already in use"),
            (lambda: d.let("L(lam) = E[n]"), "lam is a parameter of the model"),
        ]:
            with pytest.raises(symq.InputError, match=message):
                action()
    with d.section("Infinite"):
        d.model(MM1)
        d.step("infinite", "E[n] < 3")
    assert verdicts(d) == {"finite": "proved", "infinite": "refuted"}
    d.given("n integer")
    with pytest.raises(symq.InputError, match="give the model before its use"):
        d.model(MM1)
