"""What symq takes a formula to say."""

from random import Random

import pytest
from support import DATA

from symq.manuscripts.links import links_of
from symq.manuscripts.notation.cleaning import cleaned
from symq.manuscripts.notation.cursor import Unreadable, Usage
from symq.manuscripts.notation.expressions import readings
from symq.manuscripts.notation.unknowns import shown
from symq.manuscripts.source.document import Document, formulas_in
from symq.manuscripts.source.tokens import tokenize


def read(latex):
    return [str(shown(each.tree)) for each in readings(cleaned(tokenize(latex)), Usage())]


def links(latex):
    found = links_of(Document("the formula", formulas_in(latex)))
    return [str(shown(each.question.readings[0])) if each.question else None for each in found]


@pytest.mark.parametrize(
    ("latex", "meant"),
    [
        (r"\frac12x", "1/2*x"),
        (r"\rho^n(1-\rho)", "rho^n*(1 - rho)"),
        (r"x^23", "x^2*3"),
        (r"-x^2", "-x^2"),
        (r"{n \choose k}p^k", "binomial(n, k)*p^k"),
        (r"{a+b \over 2}", "(a + b)/2"),
        (r"\lambda(n)", "lambda(n)"),
        (r"\lambda(1-\rho)", "lambda*(1 - rho)"),
        (r"\rho^k/k!", "rho^k/factorial(k)"),
        (r"\mathrm{e}^{-\lambda t}", "exp(-(lambda*t))"),
        (r"\sqrt[3]{x}", "x^(1/3)"),
        (r"\left|a-b\right|\,|c|", "Abs(a - b)*Abs(c)"),
        (r"\lfloor x/2\rfloor", "floor(x/2)"),
        (r"[x-1]^+", "Max(x - 1, 0)"),
        (r"\min\{n, 1\}", "Min(n, 1)"),
        (r"\sin^2 x", "sin(x)^2"),
        (r"p_{ij}(t)", "p_{i,j}(t)"),
        (r"P^n(i, j)", "P^{n}(i, j)"),
        (r"T_{\text{max}}", "T_{max}"),
        (r"f'(x)", "Derivative(f(x), x)"),
        (r"\frac{d^2}{dx^2} x^3", "Derivative(x^3, x, 2)"),
        (r"\left.\frac{d}{ds} s^2\right|_{s=1}", "Subs(Derivative(s^2, s), s, 1)"),
        (r"\Big[x^2\Big]_0^b", "Subs(x^2, x, b) - Subs(x^2, x, 0)"),
        (r"\sum_{k\ge1} a^k + b", "Sum(a^k, (k, 1, oo)) + b"),
        (r"\sum_{0\le k<n} k", "Sum(k, (k, 0, n - 1))"),
        (r"\int_0^1 \frac{dx}{1+x}", "Integral(1/(1 + x), (x, 0, 1))"),
        (r"\int_0^1\int_0^y x\,dx\,dy", "Integral(Integral(x, (x, 0, y)), (y, 0, 1))"),
        (r"\lim_{x\uparrow 2} x", "Limit(x, x, 2, '-')"),
        (r"1 + 2 + \dots + n", "1 + Sum(k + 2, (k, 0, n - 2))"),
        (r"n(n-1)\cdots(n-r)", "n*Product(n - k - 1, (k, 0, r - 1))"),
        (r"1 - x + x^2 - \cdots", "1 - x + Sum((-1)^k*x^(k + 2), (k, 0, oo))"),
        (r"\mathbb{E}[2X + a]", "2*E[X] + a"),
        (r"\operatorname{Var}(X)", "Var[X]"),
        (r"\Pr\{X > x \mid Y = 1\}", "P[X > x | Y = 1]"),
        (r"\mathbf{1}_{\{n > 0\}}", "Indicator(n > 0)"),
        (r"0{,}25", "0.25"),
        (r"12\,000", "12000"),
        (r"15\%", "15/100"),
        ("λ²·μ", "lambda^2*mu"),
        (r"\underbrace{a+b}_{\text{both}} c", "(a + b)*c"),
        (
            r"\begin{cases} x, & \text{if } x>0,\\ 0 & \text{otherwise.}\end{cases}",
            "Piecewise((x, x > 0), (0, True))",
        ),
    ],
)
def test_the_most_usual_reading(latex, meant):
    assert read(latex)[0] == meant


@pytest.mark.parametrize(
    ("latex", "other"),
    [
        (r"N/2\lambda", "N/2*lambda"),
        (r"1/2\mu", "1/(2*mu)"),
        (r"2\frac12", "2 + 1/2"),
        (r"\log 8", "log(8)/log(2)"),
        (r"\E X^2", "E[X]^2"),
        (r"1,250", "1.250"),
        (r"\sum_{k=1}^n k + k^2", "Sum(k, (k, 1, n)) + k^2"),
    ],
)
def test_the_other_reading_is_tried_too(latex, other):
    assert other in read(latex)[1:]


@pytest.mark.parametrize(
    "latex",
    [
        r"\sum_{i+j=n} x_i",
        r"\int x\,dx",
        r"\|x\|",
        r"(a, b)",
        r"x \pm 1",
        r"\frac{1}{",
        r"n!!",
        "(" * 900,
    ],
)
def test_what_is_not_understood_is_not_guessed(latex):
    with pytest.raises(Unreadable):
        read(latex)


@pytest.mark.parametrize(
    ("latex", "meant"),
    [
        (r"a &= b \\ &= c, \label{x} \\ d &= f.", ["a = b", "b = c", "d = f"]),
        (r"a = b = \\ = c + \\ + d", ["a = b", "b = c + d"]),
        (r"a &= b \\ &\quad - c \\ &\overset{(1)}{=} d", ["a = b - c", "b - c = d"]),
        (r"a &= b & c &= d \\ &= f & &= g", ["a = b", "b = f", "c = d", "d = g"]),
        (r"a &= b && \text{by (3)} \\ &= c, \quad n \ge 1 \\ &= d", ["a = b", "b = c", "c = d"]),
        (r"a = b \quad\text{and}\quad c = d \implies f = g", ["a = b", "c = d", "f = g"]),
        (r"a = b, \qquad n = 0, 1, 2, \dots", ["a = b"]),
        (r"a = b \to c = d", ["a = b", "c = d"]),
        (r"a = \|b\| = c + 1 = d", [None, None, "c + 1 = d"]),
    ],
)
def test_chains_across_rows_and_columns(latex, meant):
    assert links(rf"\begin{{align}}{latex}\end{{align}}") == meant


def garbled(random):
    """A line of a correct manuscript, with a few of its pieces lost, doubled or replaced."""
    lines = (DATA / "manuscripts" / "queues.tex").read_text(encoding="utf-8").splitlines()
    pieces = [token.text + " " for token in tokenize(random.choice([x for x in lines if "=" in x]))]
    strays = r"""{ } ( ) [ ] | & \\ _ ^ ' ! , . = < - / \dots \frac \sum \int \lim \text \left \E \P
        \begin{cases} \end{cases} \begin{array} \mathrm \overset \sqrt \min \Cov d \to \quad"""
    for _ in range(random.randint(1, 5)):
        place = random.randrange(len(pieces) + 1)
        pieces[place : place + random.randint(0, 2)] = [random.choice(strays.split()) + " "]
    return "".join(pieces).replace("$", "")


def test_a_garbled_formula_costs_only_itself():
    random = Random(0)
    for _ in range(300):
        assert links(f"\\[ {garbled(random)} \\] \\[ 1 + 1 = 2 \\]")[-1] == "1 + 1 = 2"
