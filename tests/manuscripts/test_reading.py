"""Indices, ranges, open sums, laws and orders of growth."""

import pytest
from manuscripts.checked import results, verdicts

import symq
from symq.errors import InputError
from symq.manuscripts.notation.unknowns import shown
from symq.manuscripts.source.document import formulas_in, read_document
from symq.manuscripts.statements import statements_of


def statements(latex):
    return [each for found in statements_of(formulas_in(latex)) for each in found]


def read(latex, context=""):
    side = statements(rf"{context} \[ y = {latex} \]")[-1].sides[1]
    return [str(shown(each.tree)) for each in side.readings]


@pytest.mark.parametrize(
    ("latex", "meant"),
    [
        (r"p_{0n} + p_{1 j+1}", "p_{0,n} + p_{1,j + 1}"),
        (r"P_{(n-1, 2)} q_{(i,j)(k,l)}", "P_{n - 1,2}*q_{i,j,k,l}"),
        (r"X_{(1)} - X_1", "X_{(1)} - X_1"),
        (r"u_A(M_B)", "u_A(M_B)"),
        (r"B^{*}(\lambda - \lambda z)", "B^*(lambda - lambda*z)"),
        (r"1 - \delta_{n0}", "1 - Indicator(n = 0)"),
        (r"\Gamma^m(m/2)", "gamma(m/2)^m"),
        (r"\overline{X^2} + \overline{L_q}", "X2bar + Lbar_q"),
        (r"\mathchoice{a}{a}{a}{a}", "a"),
        (r"\sum_{\tilde m \ge m} Y_{(j,\tilde m)}", "Sum(Y_{j,mtilde}, (mtilde, m, oo))"),
        (r"\sum_{i,j=1}^n a_{ij}", "Sum(Sum(a_{i,j}, (j, 1, n)), (i, 1, n))"),
        (r"\underset{k=1}{\overset{n}{\sum}} k", "Sum(k, (k, 1, n))"),
        (r"\sum_{\substack{i=1\\i\ne2}}^4 i", "Sum(Piecewise((i, i != 2), (0, True)), (i, 1, 4))"),
        (r"\sum_{n_1=0}^2 x^{n_1}", "Sum(x^n_1, (n_1, 0, 2))"),
        (r"\int_0^1{x\,dx}", "Integral(x, (x, 0, 1))"),
        (r"\int_{0-}^t x\,dB(x)", "Integral(x*Derivative(B(x), x), (x, 0, t))"),
        (r"\int_0^t x\,B(dx)", "Integral(x*Derivative(B(x), x), (x, 0, t))"),
        (r"\ddot x(t)", "Derivative(x(t), t, 2)"),
        (r"\frac{\partial^2}{\partial x\partial z} xz", "Derivative(Derivative(x*z, x), z)"),
        (r"G(x,z)\big|_{x=1,z=0}", "G(1, 0)"),
        (r"\begin{vmatrix}a&b\\c&f\end{vmatrix}", "a*f - b*c"),
        (
            r"\begin{cases} a, n=1,\dots,c \\ b & (i,j)=(0,n) \end{cases}",
            "Piecewise((a, n >= 1 and n <= c), (b, i = 0 and j = n))",
        ),
    ],
)
def test_the_most_usual_reading(latex, meant):
    assert read(latex)[0] == meant


@pytest.mark.parametrize(
    ("context", "latex", "meant"),
    [
        ("$p_{i,j} = 0$", "p_{10} + p_{2n}", "p_{1,0} + p_{2,n}"),
        ("$p_n = 0$", "p_{10} + p_{2n}", "p_10 + p_{2*n}"),
        ("Take $x, e$ and", "x + e", "x + e"),
        (r"At $\pi = \sqrt{3}/2$", r"\pi", "π"),
        (r"Since $\pi = 3.14$", r"\pi", "pi"),
        ("$SD = 1.5$", "2SD", "2*SD"),
        ("$SD = S + D$", "SD", "S*D"),
        ("", r"E[\nu U]", "nu*E[U]"),
        (r"$E[\nu] = 1$", r"E[\nu U]", "E[nuU ]"),
        (r"$\delta_{ij} = a_i$", r"\delta_{ij}", "delta_{i,j}"),
    ],
)
def test_the_rest_of_the_text_decides(context, latex, meant):
    assert read(latex, context)[0] == meant


@pytest.mark.parametrize(
    "latex",
    [
        r"\sum_k p_j",
        r"\sum_{n_1=0}^2 \prod_{i=1}^2 a^{n_i}",
        r"\int_0^1 x\,dF",
        r"\frac{\partial^3}{\partial x\partial z} xz",
        r"\begin{pmatrix}1&\dots\\0&1\end{pmatrix}",
    ],
)
def test_what_is_unclear_is_not_read(latex):
    assert not read(latex)


@pytest.mark.parametrize(
    ("latex", "bounds"),
    [
        (r", n = 1, 2, \ldots", ["n >= 1"]),
        (r"\quad (n = c, c+1, \dots, K)", ["n >= c", "n <= K"]),
        (r"\; n \ge 1", ["n >= 1"]),
        (r", i = \overline{1,N}", ["i >= 1", "i <= N"]),
        (r", i, j \ge 0", ["i >= 0", "j >= 0"]),
        (r", \forall z \in [0, 1)", ["z >= 0", "z < 1"]),
        (r", n = 0, 2, 4, \dots", []),
        (r", n = N, N-1, \dots, 1", []),
    ],
)
def test_a_range_gives_conditions(latex, bounds):
    main = statements(rf"p_n = \rho^n p_0 {latex}")[0]
    assert [str(shown(x)) for x in main.relations()] == ["p_n = rho^n*p_0"]
    asides = (each for each in main.asides if not each.chain.is_list)
    assert [str(x) for each in asides for x in each.relations()] == bounds


def test_dots_between_equations_are_no_range():
    assert ">=" not in read(r"P(L_1 = n_1, \dots, L_M = n_M)")[0]


def test_a_sum_without_bounds_has_every_usual_range():
    spans = ["(k, 1, k_max)", "(k, 0, oo)", "(k, 1, oo)"]
    assert read(r"\sum_k a^k") == [f"Sum(a^k, {span})" for span in spans]


def test_what_the_text_leaves_unsaid_makes_no_slip(tmp_path):
    text = r"""\[ \sum_k r^k = \frac{1}{1-r} \] \[ \sum_k r^k = \frac{r^2}{1-r} \]
        \[ \int_0^\infty d(1 - \tfrac12 e^{-x}) = 1 \]"""
    first, *others = verdicts(tmp_path, text)
    assert first == "supported"
    assert len(others) == 2
    assert set(others) <= {"unknown", "cited"}
    with pytest.raises(InputError, match="bounds are not given"):
        symq.prove(r"\sum_k r^k = \frac{1}{1-r}")


@pytest.mark.parametrize(
    ("law", "link"),
    [
        (r"\mathrm{Exp}(\alpha)", r"E[U^2 e^{-sU}] = \frac{2\alpha}{(\alpha+s)^3}"),
        (r"\mathrm{Exp}(\alpha)", r"P(U \le t) = 1 - e^{-\alpha t}"),
        (r"\text{Poisson}(a)", r"P(U \ge 1) = 1 - e^{-a}"),
        (r"\mathrm{Bin}(3, p)", r"\operatorname{Var}(U) = 3p(1-p)"),
        (r"U(0, 2b)", r"P(U > b) = \frac12"),
        (r"\mathrm{Geom}(p)", r"P(U > 2) = (1-p)^2"),
    ],
)
def test_a_law_in_the_text_gives_means_and_tails(tmp_path, law, link):
    assert verdicts(tmp_path, rf"Let $U \sim {law}$. \[ {link} \]") == ["supported"]


def test_a_mean_that_contradicts_the_law_beside_it_is_a_slip(tmp_path):
    text = r"Let $U \sim \mathrm{Exp}(a)$. \[ E[U^2 e^{-sU}] = \frac{2a}{(a+s)^2} \]"
    assert verdicts(tmp_path, text) == ["refuted"]


def test_the_less_usual_meaning_of_a_law_only_excuses(tmp_path):
    (verdict,) = verdicts(tmp_path, r"Let $U \sim \mathrm{Exp}(a)$. \[ E[U^2] + E[U] = 2a^2 + a \]")
    assert verdict in ("cited", "unknown")


def test_a_decimal_in_a_law_does_not_make_every_link_hold(tmp_path):
    text = r"Let $U \sim \mathrm{Exp}(0.512)$. \[ P(Y \le y) = P(U \le y) \] \[ E[U] = 7.25 \]"
    assert "supported" not in verdicts(tmp_path, text)


@pytest.mark.parametrize("law", ["U ~ exponential(mu)", r"U \sim \mathrm{Exp}(\mu)"])
def test_a_law_in_a_comment_has_one_meaning(tmp_path, law):
    text = f"% symq: assume {law}\n" + r"\[ E[U] = 1/\mu \] \[ E[U^2] = 2\mu^2 \]"
    assert verdicts(tmp_path, text) == ["supported", "refuted"]


def test_an_unknown_law_in_a_comment_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"one of exponential\(rate\)"):
        results(tmp_path, "% symq: assume U \\sim \\mathrm{Zipf}(a)\n$x = 1$")


@pytest.mark.parametrize(
    ("latex", "claim"),
    [
        (r"\[ e^h = 1 + O(h) \]", "exp(h) = 1 + O(h) as h -> 0"),
        (r"\[ e^x = 1 + O(x) \]", None),
        (r"\[ e^x = 1 + O(x), \quad x \to 0 \]", "exp(x) = 1 + O(x) as x -> 0"),
        (r"As $x \to \infty$, \[ x + 1 \sim x \]", "x + 1 ~ x as x -> oo"),
        (r"\[ 2z \xrightarrow[z \to 1]{} 2 \]", "2*z = 2 + o(1) as z -> 1-"),
        (r"As $n \to \infty$, \[ X \sim \mathrm{Exp}(a) \]", None),
    ],
)
def test_where_an_order_of_growth_holds(latex, claim):
    found = [str(x[0]) for each in statements(latex) for x in each.claims.values()]
    assert found == ([claim] if claim else [])


@pytest.mark.parametrize(
    "link",
    [
        r"e^{-\lambda h} = 1 - SIZE\lambda h + o(h)",
        r"\begin{pmatrix}1&a\\0&1\end{pmatrix}^2 = \begin{pmatrix}1&SIZE(2a)\\0&1\end{pmatrix}",
    ],
)
def test_an_order_or_a_written_matrix_is_proved_or_gets_a_warning(tmp_path, link):
    text = "".join(rf"\[ {link.replace('SIZE', size)} \]" for size in ("", "3"))
    right, wrong = (each.answer for each in results(tmp_path, text, seconds=5))
    assert (right.verdict, right.warning) == ("proved", "")
    assert wrong.verdict == "unknown"
    assert "it fails as read" in wrong.warning


def test_a_capital_beside_a_written_matrix_is_not_taken_for_a_number(tmp_path):
    written = r"\begin{pmatrix}1&2\\0&1\end{pmatrix}"
    assert verdicts(tmp_path, rf"\[ Q {written} = {written} Q \]", seconds=5) == ["unknown"]


def test_an_order_of_growth_can_be_pasted():
    assert symq.prove(r"\log(1+x) = x + O(x^2), \quad x \to 0").verdict == "proved"
    assert symq.prove(r"\log(1+x) = x + O(x^3), \quad x \to 0").verdict == "refuted"


def test_a_formula_that_is_passed_over_gets_a_warning(tmp_path):
    (path := tmp_path / "paper.tex").write_text(
        "\\includegraphics[width=3cm]{a_b}\n\n\\be (x + 1)^2 = x^2 + 2 \\ee\n\nSo $a_1 = 2$."
    )
    (warning,) = read_document(str(path)).missing
    assert "line 3: a formula was passed over" in warning
    (macros := tmp_path / "own.tex").write_text(r"\def\be{\[}\def\ee{\]}")
    assert not read_document(str(path), [str(macros)]).missing
