from fractions import Fraction

import pytest
import sympy
from support import DATA, assert_same_digits, expected_cases

import symq

TANDEM = DATA / "cases" / "tandem.toml"


@pytest.mark.parametrize("case", expected_cases("chain"))
def test_expected_cases(case):
    keys = {key: raw for key, raw in case.items() if key not in ("model", "quantity", "value")}
    value = symq.evaluate("chain", case["quantity"], **keys | {"file": TANDEM})
    assert value.guarantee == "exact"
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
