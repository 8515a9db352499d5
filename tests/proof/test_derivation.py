"""Derivations as users write them."""

import json
import textwrap

import pytest

import symq
from symq import Derivation, Instances, Rounded
from symq.cli.main import run
from symq.proof.claims.loading import load


def mean_time():
    d = Derivation("ExpectationAtom time in M/M/1")
    d.given("lam > 0", "mu > lam")
    d.let("rho = lam/mu")
    d.cite("(1)", "L = Sum(n*(1 - rho)*rho^n, (n, 0, oo))", "the stationary law")
    d.step("(2)", "= rho/(1 - rho)")
    d.cite("(3)", "W = L/lam", "Little's law")
    d.step("(4)", "= 1/(mu - lam)")
    return d


def verdicts(d, **options):
    return {step.label: step.verdict for step in symq.check(d, **options).steps}


def test_a_step_finds_and_lists_what_it_cites():
    report = symq.check(mean_time())
    assert report.passed
    assert (report["(4)"].verdict, report["(4)"].cites) == ("proved", ("(1)", "(3)"))


def test_a_wrong_step_is_refuted_at_a_point_of_the_model_and_taints_the_next():
    d = mean_time()
    d.step("(5)", "= 1/mu + rho/(mu + lam)")
    d.step("(6)", "= (1 + lam/(mu + lam))/mu")
    report = symq.check(d)
    assert report["(5)"].verdict == "refuted"
    assert report["(5)"].left != report["(5)"].right
    assert {"lam", "mu"} <= report["(5)"].counterexample.keys()
    assert report["(6)"].verdict == "unknown"


def test_a_counterexample_must_meet_premises_that_the_step_does_not_name():
    d = mean_time()
    d.step("alone", "L > 0", uses=())
    assert verdicts(d, timeout=3)["alone"] in ("supported", "unknown")


def test_a_step_is_no_stronger_than_what_it_uses():
    d = Derivation("weak")
    d.step("tried", Instances("Small cases hold.", lambda: [("n = 1", True)]))
    d.step("follows", "x^2 >= 0", uses="tried")
    assert verdicts(d) == {"tried": "supported", "follows": "supported"}


@pytest.mark.parametrize(
    ("printed", "corrected", "passed"),
    [("x^2 > 0", "x^2 >= 0", True), ("x^2 >= 0", "x^2 >= 0", False), ("x^2 > 0", "x^2 > 1", False)],
)
def test_an_erratum_passes_only_if_refuted_and_corrected(printed, corrected, passed):
    d = Derivation("erratum")
    d.erratum("(1)", printed=printed, corrected=corrected)
    assert symq.check(d, timeout=4).passed == passed


def test_an_abbreviation_varies_under_a_derivative_and_a_limit():
    d = Derivation("let")
    d.given("lam > 0", "mu > 0")
    d.let("rho = lam/mu")
    d.let("P = rho/(1 + rho)")
    d.step("in rho", "Derivative(P, rho) = 1/(1 + rho)^2")
    d.step("in lam", "Derivative(P, lam) = mu/(lam + mu)^2")
    d.step("limit", "Limit(P, lam, oo) = 1")
    assert set(verdicts(d).values()) == {"proved"}


def test_a_cited_name_is_not_differentiated_as_a_constant():
    d = mean_time()
    d.step("slope", "Derivative(L, lam) = 0")
    with pytest.raises(symq.InputError, match="is a constant"):
        symq.check(d)


def test_a_recurrence_is_solved_by_induction_and_used_at_an_instance():
    d = Derivation("recurrence")
    d.given("p function", "a > 0")
    d.cite("balance", "p(k + 1) = a*p(k)/(k + 1) for k in 0..oo", "detailed balance")
    d.step("solved", "p(k) = a^k/k!*p(0) for k in 0..oo")
    d.step("third", "p(3) = a^3/6*p(0)", uses="solved at k = 3")
    d.step("outside", "p(-1) = 0", uses="solved at k = -1")
    found = verdicts(d, timeout=10)
    assert (found["solved"], found["third"]) == ("proved", "proved")
    assert found["outside"] != "proved"


@pytest.mark.parametrize(("kind", "example"), [("smooth", "1/x"), ("function", "sqrt(x)")])
def test_an_example_that_is_no_such_function_refutes_nothing(kind, example):
    d = Derivation("example")
    d.given(f"f {kind}")
    d.example(f"f(x) = {example}")
    d.erratum("true", printed="f(x)^2 + 1 > 0", corrected="1 = 1")
    assert verdicts(d, timeout=4)["true as printed"] == "proved"


def test_premises_that_contradict_each_other_are_an_error():
    d = Derivation("contradiction")
    d.cite("a", "y = 1", "one source")
    d.cite("b", "y = 2", "another")
    d.step("c", "y = 7")
    with pytest.raises(symq.InputError, match="no values meet"):
        symq.check(d)


def test_printed_numbers_are_held_to_their_last_digit():
    def erlang(m):
        return symq.evaluate("M/M/m", "loss_probability", load=1, servers=m, buffer=0)

    d = Derivation("numbers")
    d.table("T", "1/x", ["x"], [(3, "0.333"), (6, "0.166"), (7, ("0.142", "0.143")), (0, "0")])
    d.table("U", erlang, ["m"], [(2, "0.20"), (3, "0.0626")])
    d.step("tie", Rounded("1/8", "0.13"))
    assert list(verdicts(d).values()) == [
        "proved", "refuted", "refuted", "proved", "refuted", "proved", "refuted", "proved",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda d: d.step("(2)", "1 = 1"), "used twice"),
        (lambda d: d.step("a", "1 = 1", uses="(9)"), "unknown label"),
        (lambda d: d.let("lam = 2"), "already in use"),
        (lambda d: (d.step("a", "gamma(3) = 2"), d.let("gamma(t) = 5")), "already in use"),
        (lambda d: d.step("a", "2x = 1"), "a: column 2"),
        (lambda d: d.step("a", Rounded("1/3", 0.33)), "as text"),
        (lambda d: d.cite("a", "x = 1", ""), "what is cited"),
        (lambda d: Derivation("t", notation={"x": r"\input{secret}"}), "notation"),
    ],
)
def test_a_mistake_is_named_where_it_is_written(write, message):
    with pytest.raises(symq.InputError, match=message):
        write(mean_time())


def test_what_a_section_assumes_ends_with_it():
    d = Derivation("sections")
    with d.section("positive"):
        d.given("x > 0")
        d.step("inside", "Abs(x) = x")
    d.step("outside", "Abs(x) = x")
    assert verdicts(d) == {"inside": "proved", "outside": "refuted"}


def check_file(tmp_path, body, *options):
    path = tmp_path / "mine.py"
    path.write_text("from symq import Derivation\nd = Derivation('Mine')\n" + textwrap.dedent(body))
    return run(["check", str(path), *options])


def test_a_file_is_checked_from_the_command_line(tmp_path, capsys):
    body = "print('noise')\nd.step('ok', 'x^2 >= 0')\nd.step('bad', '(x + 1)^2 = x^2 + 1')"
    assert check_file(tmp_path, body, "--format", "jsonl") == 1
    rows = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    found = [(row["derivation"], row["label"], row["verdict"], row["erratum"]) for row in rows]
    assert found == [("mine", "ok", "proved", False), ("mine", "bad", "refuted", False)]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("d.step('a', 'x >')", "mine.py, line 3"),
        ("d.step(", "mine.py, line 3"),
        ("1/0", "ZeroDivisionError"),
        ("", "no steps"),
    ],
)
def test_a_broken_file_gets_one_line(tmp_path, capsys, body, message):
    assert check_file(tmp_path, body) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_strict_does_not_accept_supported(tmp_path, capsys):
    body = (
        "from symq import Instances\nd.step('a', Instances('It holds.', lambda: [('once', True)]))"
    )
    assert (check_file(tmp_path, body), check_file(tmp_path, body, "--strict")) == (0, 3)


def test_a_slip_after_solving_the_balance_equations_is_refuted():
    d = Derivation("discouraged arrivals")
    d.given("lam > 0", "mu > 0", "p function")
    d.let("a = lam/mu")
    d.cite("balance", "lam/(k + 1)*p(k) = mu*p(k + 1) for k in 0..oo", "detailed balance")
    d.cite("total", "Sum(p(k), (k, 0, oo)) = 1", "normalisation")
    d.step("form", "p(k) = a^k/k!*p(0) for k in 0..oo", uses="balance")
    d.step("empty", "p(0) = exp(-a)", uses=["total", "form"])
    d.step("mean", "Sum(k*p(k), (k, 0, oo)) = a^2", uses=["form", "empty"])
    found = verdicts(d)
    assert (found["empty"], found["mean"]) == ("proved", "refuted")


def test_a_limit_keeps_its_kind_of_variable_when_that_is_renamed():
    d = Derivation("renaming")
    d.given("n_1 integer")
    d.let("G(m) = Limit(m + n - floor(n), n, oo)")
    d.step("no limit", "G(n) = n")
    assert verdicts(d, timeout=2)["no limit"] != "proved"


def test_a_citation_does_not_take_over_a_refuted_line():
    d = Derivation("chain")
    d.step("1", "x + 1 = x + 2")
    d.cite("2", "= y", "a source")
    d.step("3", "y = x + 2", uses=())
    assert verdicts(d, timeout=2)["3"] != "refuted"


@pytest.mark.parametrize(
    ("lines", "statement", "message"),
    [
        (["rho = lam/mu", "L = lam/(mu - lam)"], "Derivative(L, rho) = 0", "is a constant"),
        (["L = lam/(mu - lam)", "rho = lam/mu"], "Limit(L, rho, 1) = L", "is a constant"),
        (["g(t) = E[X*t]"], "E[g(X)] = E[X^2]", "average over its argument"),
    ],
)
def test_an_abbreviation_that_would_mislead_is_refused(lines, statement, message):
    d = Derivation("abbreviations")
    d.given("0 < lam < mu", "X random")
    for line in lines:
        d.let(line)
    with pytest.raises(symq.InputError, match=message):
        d.step("a", statement)


def test_using_a_step_brings_what_it_rests_on():
    d = mean_time()
    d.step("positive", "W > 0", uses=["(4)"])
    d.step("number", "L = lam*W", uses=["positive"])
    step = symq.check(d)["number"]
    assert (step.verdict, step.cites) == ("proved", ("(1)", "(3)"))


def test_a_package_of_the_user_comes_before_a_classical_name(tmp_path, monkeypatch):
    (tmp_path / "heavy_traffic").mkdir()
    (tmp_path / "heavy_traffic/__init__.py").write_text("import symq\nd = symq.Derivation('Mine')")
    monkeypatch.chdir(tmp_path)
    assert [derivation.title for _, derivation in load("heavy_traffic")] == ["Mine"]
