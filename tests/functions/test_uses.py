"""A record is all that a function needs, wherever symq reads or writes one."""

import runpy
from pathlib import Path

import mpmath
import pytest
import sympy
from manuscripts.checked import verdicts

import symq
from symq.functions import TABLE
from symq.laws import from_tail
from symq.manuscripts.notation.cleaning import WORDS, cleaned
from symq.manuscripts.notation.cursor import Usage
from symq.manuscripts.notation.expressions import readings
from symq.manuscripts.source.tokens import tokenize
from symq.markov import Chain, Event
from symq.printing.latex import latex_statement
from symq.syntax.parser import parse
from symq.syntax.tree import Node, call, name
from symq.syntax.vocabulary import checked_expression

x = sympy.Symbol("x", positive=True)
TRUE_CLAIMS = (Path(__file__).parent / "true_claims.txt").read_text().splitlines()
# In text, in SymPy and in mpmath.
CALLS = [
    ("besseli(1, x)", sympy.besseli(1, x), lambda t: mpmath.besseli(1, t)),
    ("LambertW(x)", sympy.LambertW(x), mpmath.lambertw),
    ("expint(2, x)", sympy.expint(2, x), lambda t: mpmath.expint(2, t)),
    ("digamma(x + 2)", sympy.digamma(x + 2), lambda t: mpmath.digamma(t + 2)),
    ("hyper([1], [3], x)", sympy.hyper([1], [3], x), lambda t: mpmath.hyp1f1(1, 3, t)),
    ("hyper([], [3], x)", sympy.hyper([], [3], x), lambda t: mpmath.hyp0f1(3, t)),
    ("hyper([1, 2], [4], -x)", sympy.hyper([1, 2], [4], -x), lambda t: mpmath.hyp2f1(1, 2, 4, -t)),
]
each_call = pytest.mark.parametrize(
    ("text", "expression", "exact"), CALLS, ids=[c[0] for c in CALLS]
)


@pytest.mark.parametrize("line", TRUE_CLAIMS)
def test_a_basic_fact_is_proved(line):
    claim, _, assume = line.partition("|")
    assert symq.prove(claim, assume.strip(), timeout=60).verdict == "proved"


@each_call
def test_balls_tell_a_value_from_one_that_is_close(text, expression, exact):
    low = sympy.Rational(int(exact(2) * 10**9), 10**9)
    assert symq.prove(f"Subs({text}, x, 2) > {low}").verdict == "proved"
    assert symq.prove(sympy.Eq(expression, low, evaluate=False), "x = 2").verdict == "refuted"


@pytest.mark.parametrize(
    "call",
    [
        sympy.LambertW(x, -1),
        sympy.hyper([1, 2, 3], [4, 5], x),
        "hyper([1], [2, 3], x)",
        "hyper(1, 2, x)",
    ],
)
def test_another_branch_or_shape_is_refused(call):
    with pytest.raises(symq.InputError, match=r"LambertW|hyper"):
        symq.prove(f"{call} = 1" if isinstance(call, str) else sympy.Eq(call, 1, evaluate=False))


@pytest.mark.parametrize("word", ["besseli", "LambertW", "expint", "digamma", "hyper", "polygamma"])
def test_a_users_name_wins(word):
    assert symq.prove(f"{word} + 1 > {word}").verdict == "proved"
    assert symq.prove(f"{word}(0) = 0", f"{word} function").verdict == "refuted"
    assert symq.prove(f"{word}(0) = 7", f"{word} function, {word}(0) > 6").verdict == "refuted"
    own = sympy.Function(word)
    assert symq.prove(own(0) > 5, [sympy.Eq(own(0), 7)]).verdict == "proved"


@each_call
@pytest.mark.parametrize("as_text", [True, False])
def test_a_rate_of_a_chain(text, expression, exact, as_text):
    n = sympy.Symbol("n")
    rate = text.replace("x)", "n)").replace("(x +", "(n +") if as_text else expression.subs(x, n)
    events = [
        Event("up", when="n = 1", rate=1, then={"n": 2}),
        Event("down", when="n = 2", rate=rate, then={"n": 1}),
    ]
    value = Chain({"n": 1}, events).probability("n = 2", digits=25)
    with mpmath.workdps(30):
        assert abs(mpmath.mpf(value.text) - 1 / (1 + exact(2))) < 1e-24


@pytest.mark.parametrize(
    ("tail", "exact"),
    [
        ("expint(2, x)", lambda t: mpmath.expint(2, t)),
        ("exp(-2*x)*besseli(0, x)", lambda t: mpmath.exp(-2 * t) * mpmath.besseli(0, t)),
        ("exp(-x - LambertW(x))", lambda t: mpmath.exp(-t - mpmath.lambertw(t))),
        ("hyper([1], [2], -x)", lambda t: -mpmath.expm1(-t) / t),
        ("digamma(x + 2) - digamma(x + 1)", lambda t: 1 / mpmath.mpf(t + 1)),
    ],
)
def test_the_tail_of_a_law(tail, exact):
    assert float(from_tail(tail).cdf(2.0)) == pytest.approx(float(1 - exact(2)), rel=1e-13)


@each_call
def test_generated_code(text, expression, exact, tmp_path):
    formula = symq.formula(expression)
    for target in ("mpmath", "numpy"):
        (source := tmp_path / f"for_{target}.py").write_text(formula.text(target))
        assert float(runpy.run_path(source)["value"](2)) == pytest.approx(float(exact(2)), 1e-13)
    with pytest.raises(symq.InputError, match="cannot write for c; try mpmath"):
        formula.text("c")


def read(latex):
    return readings(cleaned(tokenize(latex)), Usage())[0].tree


@pytest.mark.parametrize("function", sorted(WORDS))
def test_symqs_latex_reads_back(function):
    use = Node("*", (name("z"), call(function, *map(name, TABLE[function].letters))))
    assert read(latex_statement(use)) == use


@pytest.mark.parametrize("latex", [r"{}_2F_1(1, b; c; x)", r"{}_{2} F_{1}\left(1,b;c;x\right)"])
def test_the_usual_sign_of_a_hypergeometric_function_is_read(latex):
    assert read(latex) == checked_expression(parse("hyper([1, b], [c], x)"))


@pytest.mark.parametrize(
    "latex", ["I_n(x)", "W(x)", "E_n(x)", r"\psi(x)", r"\operatorname{expint}(x)"]
)
def test_an_ambiguous_sign_stays_the_authors(latex):
    assert not any(part.is_call(*TABLE) for part in read(latex).walk())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"$\operatorname{digamma}(x + 1) - \operatorname{digamma}(x) = 1/x$", "supported"),
        (r"$m = \operatorname{digamma}(x + 1) - \operatorname{digamma}(x) = 1/x^2$", "refuted"),
        (r"$2 \operatorname{LambertW}(x) e^{\operatorname{LambertW}(x)} = 2x$", "supported"),
        (r"$x\, {}_2F_1(1, 1; 2; -x) = \ln(1 + x)$", "supported"),
        (r"$m = x\, {}_1F_1(1; 2; x) = e^x + 1$", "refuted"),
    ],
)
def test_a_link_of_a_manuscript(tmp_path, text, expected):
    assert verdicts(tmp_path, text)[-1] == expected


def test_an_authors_definition_wins(tmp_path):
    link = r"$m = \operatorname{digamma}(t + 1) - \operatorname{digamma}(t) = 1/t^2$"
    assert verdicts(tmp_path, link)[-1] == "refuted"
    assert (
        verdicts(
            tmp_path, r"Let $\operatorname{digamma}(x) = x^2$. " + link.replace("1/t^2", "2t + 1")
        )[-1]
        == "supported"
    )
