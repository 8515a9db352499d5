import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symq import InputError
from symq.syntax.numbers import read_matrix, read_number
from symq.syntax.parser import parse


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-x^2", "-(x^2)"),
        ("2^3^2", "2^(3^2)"),
        ("2^-x*y", "(2^(-x))*y"),
        ("a - b - c", "(a - b) - c"),
        ("a/b*c", "(a/b)*c"),
        ("2^n!", "2^factorial(n)"),
        ("a % b + 1", "Mod(a, b) + 1"),
        ("0 < rho <= 1", "0 < rho and rho <= 1"),
        ("not a < b or c = d and e = f", "(not (a < b)) or ((c = d) and (e = f))"),
        ("x**2 == y", "x^2 = y"),
        ("ρ² − λ·μ₁ ≥ ∞", "rho^2 - lambda*mu1 >= oo"),
        ("a < 1 && b < 1 || c = 0", "(a < 1 and b < 1) or c = 0"),
        ("E[X]", "Expectation(X)"),
        ("\ufeff1\u00a0+ 2", "1 + 2"),
    ],
)
def test_reads_text_as_it_is_meant(typed, meant):
    assert parse(typed) == parse(meant)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("4,06", "decimals with a point"),
        ("2x", r"write 2\*x"),
        ("(1 + 2", r"expected '\)'"),
        ("", "found the end"),
        ("n!= 6", "factorial"),
        ("n!!", "double factorials"),
        ("x²^3", "add brackets"),
        ("|x|", "Abs"),
        ("||x| - 1|", "Abs"),
        ("a < 1 & & b < 1", "found '&'"),
        ("a * ** b", r"found '\*\*'"),
        ("a < 1 or or b < 1", "found 'or'$"),
        ("!(a < 1)", "with 'not'"),
        ("sum(k, k = 1..n)", r"\(k, low, high\)"),
        ("a =< b", "is <="),
        ("a > 1 => a > 0", "not A or B"),
        (r"\frac{1}{2}", "not LaTeX"),
        ("①", "plain ASCII"),
        ("gamma(1,5; 2)", "commas between items"),
        ("__import__('os')", "unexpected '_'"),
        ("a.b", r"unexpected '\.'"),
    ],
)
def test_refusal_gives_the_column_and_a_remedy(typed, advice):
    with pytest.raises(InputError, match=rf"^column \d+ .*{advice}"):
        parse(typed)


@pytest.mark.parametrize(
    ("typed", "limit"),
    [
        ("(" * 5000 + "1" + ")" * 5000, "nested more than"),
        ("-" * 5000 + "1", "nested more than"),
        ("1" + "+1" * 5000, "operations in a row"),
        ("9" * 5000, "digits"),
        ("1e999999999", "exponent"),
        ("[" + "1e9999," * 3000 + "]", "large exponents"),
        ("a<" + "(a<" * 22 + "b" + "<c)" * 22 + "<c", "chains of relations"),
    ],
    ids=lambda text: text[:16],
)
def test_limits_stop_runaway_input(typed, limit):
    with pytest.raises(InputError, match=limit):
        parse(typed)


expressions = st.recursive(
    st.sampled_from(["0", "2", "4.06", "1e-9", "x", "rho"]),
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^%"), inner)
        | st.builds("-({})".format, inner)
        | st.builds("({})!".format, inner)
        | st.builds("f({}, ({}, 1))".format, inner, inner)
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(expressions)
def test_a_printed_tree_parses_to_itself(text):
    tree = parse(text)
    assert parse(str(tree)) == tree


fragments = st.sampled_from([*"019.e+-*/^!%()[],=< x²ρ∞½_'\n", "**", "..", "1e400", "and", "not"])


@settings(max_examples=400)
@given(st.lists(fragments, max_size=9).map("".join) | st.text(max_size=6))
def test_any_text_is_read_or_refused_in_one_line(text):
    for read in (parse, read_number, read_matrix):
        try:
            read(text)
        except InputError as error:
            assert "\n" not in str(error)
