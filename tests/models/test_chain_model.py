import subprocess
import sys
from fractions import Fraction

import pytest
import sympy
from support import DATA, assert_same_digits, expected_cases

import symq
from symq.markov import read_chain
from symq.numeric import transient

TANDEM = DATA / "cases" / "tandem.toml"
RATIONAL = [f"open_{x}.toml" for x in ("two_unequal_servers", "a_server_that_fails", "batches")]


@pytest.mark.parametrize("case", expected_cases("chain"))
def test_expected_cases(case):
    keys = {key: raw for key, raw in case.items() if key not in ("model", "quantity", "value")}
    file = DATA / "cases" / case["file"]
    value = symq.evaluate("chain", case["quantity"], **keys | {"file": file})
    is_rational = case["file"] in RATIONAL or not case["file"].startswith("open_")
    assert value.guarantee == ("exact" if is_rational and "t" not in case else "certified")
    assert_same_digits(value, case["value"])


def test_a_parameter_may_be_named_in_another_letter_case():
    value = symq.evaluate("chain", "throughput", file=TANDEM, k1=1, k2=0, event="arrival")
    assert value.fraction == Fraction(0)


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [
        ("mean", {"of": "a*lam"}),
        ("probability", {"of": "b == K2"}),
        ("throughput", {"event": "transfer"}),
    ],
)
def test_the_formula_gives_the_value(quantity, keys):
    expression = symq.formula("chain", quantity, file=TANDEM, mu2="5/4", **keys).expression
    assert set(map(str, expression.free_symbols)) == {"lam", "mu1"}
    value = symq.evaluate("chain", quantity, file=TANDEM, lam=7, **keys)
    assert expression.subs({"lam": 7, "mu1": sympy.Rational(3, 2)}) == value.fraction


def test_a_parameter_in_a_condition_keeps_its_value():
    expression = symq.formula("chain", "probability", file=TANDEM, of="a > lam").expression
    assert set(map(str, expression.free_symbols)) == {"mu1", "mu2"}


def test_the_balance_equations_are_typeset_one_for_each_state():
    latex = symq.formula("chain", "balance_equations", file=TANDEM).text("latex")
    assert latex.count("&=") == 9


def test_the_file_of_a_read_case_opens_from_the_case_file(tmp_path):
    (tmp_path / "mine.toml").write_bytes(TANDEM.read_bytes())
    (tmp_path / "cases.csv").write_text("model,quantity,file,of\nchain,mean,mine.toml,a\n")
    (case,) = symq.read_cases(tmp_path / "cases.csv")
    found = symq.evaluate(case.pop("model"), case.pop("quantity"), **case)
    assert found == symq.evaluate("chain", "mean", file=TANDEM, of="a")


def test_a_range_of_times_is_one_computation(monkeypatch):
    calls = []
    attempt = transient._attempt
    monkeypatch.setattr(transient, "_attempt", lambda *a: calls.append(a) or attempt(*a))
    values = symq.evaluate("chain", "mean", file=TANDEM, of="a", t="0..5:0.5")
    assert len(calls) == 1
    assert values[4].text == read_chain(TANDEM).mean("a", t=2).text


@pytest.mark.parametrize(("name", "time"), [("t", "time"), ("T", "t"), ("time", "t")])
def test_a_parameter_keeps_its_name(tmp_path, name, time):
    file = tmp_path / "switch.toml"
    file.write_text(
        f'[parameters]\n{name} = 1\n[state]\nn = 0\n[events.flip]\nrate = "{name}^2*n + 1"\n'
        'then = { n = "1 - n" }\n'
    )
    case = {"model": "chain", "quantity": "mean", "file": file, "of": "n"}
    results = symq.evaluate_cases([case | {name: [-2, "sqrt(3)"]}, case | {name: 2, time: 0}])
    assert [result.value.fraction for result in results] == [Fraction(1, 6), Fraction(1, 5), 0]
    formula = symq.formula("chain", "mean", file=file, of="n", **{name: 2})
    assert formula.expression == sympy.Rational(1, 6)
    if name == "T":  # a key of the first release might be in either letter case
        with pytest.warns(UserWarning, match="t sets the parameter T; .* time="):
            value = symq.evaluate("chain", "mean", file=file, of="n", t=2)
        assert value == Fraction(1, 6) and "t sets the parameter T" in value.notes[0]
        assert symq.evaluate("chain", "mean", file=file, of="n", time=0) == 0
        assert symq.evaluate("chain", "accumulated", file=file, of="1", t=2) == 2
        with pytest.raises(symq.InputError, match="takes no time; for the parameter write T="):
            symq.evaluate("chain", "hitting_time", file=file, of="n == 1", t=2)


def test_the_distribution_has_a_row_for_each_state_and_reads_back(tmp_path):
    law = read_chain(TANDEM).distribution(t=1)
    assert symq.evaluate("chain", "distribution", file=TANDEM, t=[0, 1])[1] == law
    for state in ("b=0, a=1", "(1, 0)", [1, 0]):
        assert symq.evaluate("chain", "distribution", file=TANDEM, t=1, state=state) == law[1, 0]
    output = tmp_path / "law.csv"
    command = ["eval", "chain", "distribution", f"file={TANDEM}", "t=1", "-o", output]
    subprocess.run([sys.executable, "-m", "symq", *command], check=True)
    grades = symq.compare(output, digits=29)
    assert len(grades) == len(law) and all(grade.ok for grade in grades)


@pytest.mark.parametrize(
    ("quantity", "keys", "message"),
    [
        ("mean", {"of": "a", "t": 1, "time": 2}, "both t and time"),
        ("mean", {"of": "(a == 1)"}, "is a condition; ask for its probability"),
        ("hitting_time", {"of": "a == 1", "t": 1}, "unknown parameter 't'"),
        ("hitting_probability", {"of": "a"}, "no relation"),
        ("distribution", {"state": "a=1"}, "a number for each variable"),
        ("distribution", {"state": "a=1, a=2"}, "a number for each variable"),
        ("distribution", {"lam": -1}, "negative"),
    ],
)
def test_a_bad_question_is_refused(quantity, keys, message):
    with pytest.raises(symq.InputError, match=message):
        symq.evaluate("chain", quantity, file=TANDEM, **keys)


def test_a_value_at_a_time_has_no_formula():
    with pytest.raises(symq.InputError, match="use eval"):
        symq.formula("chain", "mean", file=TANDEM, of="a", t=1)


def test_the_distribution_as_formulas():
    keys = {"file": DATA / "cases" / "walk.toml", "K": 2, "first": 1}
    up, down = sympy.symbols("up down")
    law = symq.formula("chain", "distribution", **keys).expression
    assert [equation.rhs for equation in law] == [down / (up + down), 0, up / (up + down)]
    assert symq.formula("chain", "distribution", state=2, **keys).expression == up / (up + down)
