import pickle
import random
import re
from fractions import Fraction
from math import factorial

import pytest
import sympy

from symq.errors import InputError
from symq.printing.arrangement import Arrangement
from symq.printing.latex import Printer, latex_statement
from symq.printing.notation import checked_notation
from symq.syntax.parser import parse
from symq.syntax.sentences import plain_statement, sentence
from symq.syntax.statements import parse_statement
from symq.syntax.symbolic import to_sympy
from symq.syntax.vocabulary import checked_expression

POINT = {"a": Fraction(3, 7), "b": Fraction(-11, 5), "k": Fraction(13, 3)}
IGNORED = r"\\(left|right|[Bb]ig+[lr]?|displaystyle|mathopen\{\}|,)"


def bare(latex):
    return "".join(re.sub(IGNORED, "", latex).split())


def shown(text, notation=None, **options):
    return bare(Printer(notation or {}, **options).statement(parse_statement(text)).unbroken)


class Reader:
    """Reads as a person would: ab/cd is ab/(cd), and a sum sign takes the rest of its term."""

    def __init__(self, latex):
        plain = re.sub(IGNORED, " ", latex).replace(r"\sum_{k=1}^{2}", r"\sum")
        self.tokens = [*re.findall(r"\\[a-z]+|\d+|\S", re.sub(r"(?<=\d)\s+", "", plain)), "end"]
        self.position = 0

    def accept(self, *tokens):
        found = self.tokens[self.position] in tokens
        self.position += found
        return found

    def expression(self, k):
        value = -self.term(k) if self.accept("-") else self.term(k)
        while self.accept("+", "-"):
            value += (1 if self.tokens[self.position - 1] == "+" else -1) * self.term(k)
        return value

    def term(self, k):
        value = self.product(k)
        return value / self.product(k) if self.accept("/") else value

    def product(self, k):
        value = self.factor(k)
        while self.tokens[self.position] not in ("+", "-", "/", ")", "}", "end"):
            self.accept(r"\cdot")
            value *= self.factor(k)
        return value

    def factor(self, k):
        if self.accept(r"\sum"):
            start, first = self.position, self.term(Fraction(1))
            self.position = start
            return first + self.term(Fraction(2))
        if self.accept(r"\frac"):
            return self.atom(k) / self.atom(k)
        base = self.atom(k)
        if self.accept("!"):
            return Fraction(factorial(int(base)))
        return base ** self.atom(k) if self.accept("^") else base

    def atom(self, k):
        if self.accept("(", "{"):
            value = self.expression(k)
            assert self.accept(")", "}")
            return value
        token = self.tokens[self.position]
        self.position += 1
        return k if token == "k" else POINT.get(token) or Fraction(token)


def random_formula(generator, depth):
    """Fully bracketed text, and its value as a function of k."""
    if depth == 0 or generator.random() < 0.15:
        return generator.choice(
            [
                ("a", lambda k: POINT["a"]),
                ("b", lambda k: POINT["b"]),
                ("k", lambda k: k),
                ("2", lambda k: Fraction(2)),
                ("(1 + 2)!", lambda k: Fraction(6)),
            ]
        )
    (x, f), (y, g) = (random_formula(generator, depth - 1) for _ in range(2))
    return generator.choice(
        [
            (f"({x}) + ({y})", lambda k: f(k) + g(k)),
            (f"({x}) - ({y})", lambda k: f(k) - g(k)),
            (f"({x})*({y})", lambda k: f(k) * g(k)),
            (f"({y})*({x})", lambda k: f(k) * g(k)),
            (f"({x})/({y})", lambda k: f(k) / g(k)),
            (f"-({x})", lambda k: -f(k)),
            (f"({x})^(1 - 3)", lambda k: f(k) ** -2),
            (f"Sum({x}, (k, 1, 2))", lambda k: f(Fraction(1)) + f(Fraction(2))),
        ]
    )


@pytest.mark.parametrize("inline", [False, True])
def test_a_typeset_formula_reads_as_its_value(inline):
    generator, checked = random.Random(1), 0
    for _ in range(700):
        text, value = random_formula(generator, generator.randint(2, 5))
        try:
            expected = value(POINT["k"])
        except ZeroDivisionError:
            continue
        reader = Reader(Printer(inline=inline).write(parse(text)).unbroken)
        assert reader.expression(POINT["k"]) == expected, text
        assert reader.accept("end"), text
        checked += 1
    assert checked > 500


def test_an_arranged_sympy_expression_reads_as_its_value():
    generator, checked = random.Random(2), 0
    for _ in range(200):
        text, value = random_formula(generator, generator.randint(2, 4))
        try:
            expected = value(POINT["k"])
        except ZeroDivisionError:
            continue
        expression = to_sympy(parse(text))
        if all(len(each.limits) == 1 for each in expression.atoms(sympy.Sum)):
            reader = Reader(Arrangement(expression, {}, ()).box(expression).unbroken)
            assert reader.expression(POINT["k"]) == expected, text
            checked += 1
    assert checked > 150


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("z + a*y - 1", "z+ay-1"),
        ("a + (b - c)", "a+b-c"),
        ("-a*b/c", r"-\frac{ab}{c}"),
        ("2*(1/2)", r"2\cdot\frac{1}{2}"),
        ("(n!)!", "(n!)!"),
        ("(n^2)!", "(n^{2})!"),
        ("exp(x)^2", r"(\mathrm{e}^{x})^{2}"),
        ("1e-3^2", r"(1\cdot10^{-3})^{2}"),
        ("Limit(f, x, a + b)*g", r"(\lim_{x\to(a+b)^{+}}f)g"),
        ("Integral(x + 1, (x, 0, 1))^2", r"(\int_{0}^{1}(x+1)\mathrm{d}x)^{2}"),
        ("Derivative(x*y, x)*y", r"(\frac{\partial}{\partialx}xy)y"),
        ("Piecewise((1, x > 0), (0, True))", r"\mathbf{1}_{\{x>0\}}"),
        ("0 < lam_1 <= x_1_2", r"0<\lambda_{1}\lex_{1,2}"),
        ("a != b and b != c", r"a\neb\quad\text{and}\quadb\nec"),
        ("not (a < b or b < a)", r"\text{not}(a<b\quad\text{or}\quadb<a)"),
        ("k > 0 for k in m..oo if m > 0", r"k>0\quad\text{for}k=m,m+1,\dots\quad\text{if}m>0"),
    ],
)
def test_order_and_brackets(text, expected):
    assert shown(text) == expected


@pytest.mark.parametrize(
    ("text", "latex", "expected"),
    [
        ("q(i, j)", "q_{#1#2}", "q_{ij}"),
        ("q(k_1, k_2)", "q_{#1#2}", "q_{k_{1},k_{2}}"),
        ("q(j + 1, i)", "q_{#1#2}", "q_{j+1,i}"),
        ("q(12)", "p_{#1 0}", "p_{12,0}"),
        ("q(i + 1)", "p_#1", "p_{i+1}"),
        ("q(i, j, k)", "q_{#1}", "q(i,j,k)"),
        ("q(a + b)", "#1^2", "{(a+b)}^2"),
        ("q^2", r"\mathrm{E}X", r"(\mathrm{E}X)^{2}"),
        ("q^2", r"\lambda^+", r"(\lambda^+)^{2}"),
        ("2*q", "1 - p", "2(1-p)"),
        ("q(x)^2", r"\beta'(#1)", r"\beta'(x)^{2}"),
    ],
)
def test_notation_keeps_the_meaning(text, latex, expected):
    assert shown(text, checked_notation({"q": latex})) == expected


def test_an_own_function_hides_the_built_in_one():
    assert latex_statement(parse("gamma(x)")) == r"\Gamma(x)"
    assert latex_statement(checked_expression(parse("gamma(x)"), {"gamma"})) == r"\gamma(x)"


@pytest.mark.parametrize(
    "latex",
    [r"\input{x}", "^^5c", "x_1_2", "x^", "x^2'", "}{", r"\hat", r"\left(", r"\text{\mu}", "$", ""],
)
def test_notation_that_would_not_compile_is_refused(latex):
    with pytest.raises(InputError, match="the notation"):
        checked_notation({"x": latex})


@pytest.mark.parametrize(
    "text", ["n!^2 != (n - 1)!", "2^n! = (n!)!", "-k! < (-k)!", "E[S^2]/(2*k)! = f(x)! if n! > 1"]
)
def test_plain_text_reads_back(text):
    assert plain_statement(parse_statement(text)) == text


def test_a_sentence_keeps_its_formulas_as_trees():
    formula = parse_statement("Sum(x^k/k!, (k, 0, m)) != 0")
    made = sentence("{}; shown: {}", sentence("it rests on {}", "(4)"), formula)
    assert made == "it rests on (4); shown: Sum(x^k/k!, (k, 0, m)) != 0"
    assert [part for part in pickle.loads(pickle.dumps(made)).parts if part == formula] == [formula]
    assert made.shortened(10) == "it rests on (4); shown: …"
