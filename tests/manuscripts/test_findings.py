"""Which links are slips, and above all which are not."""

from fractions import Fraction
from random import Random

import pytest
from manuscripts.checked import results, slips, verdicts
from manuscripts.planting import planted
from support import DATA

from symq import InputError
from symq.manuscripts.report import is_finding, premise_texts
from symq.proof.claims.judgement import CHECKED

CORRECT = [DATA / "manuscripts" / name for name in ("queues.tex", "chances.md")]


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        (r"$\sum_{k=1}^\infty x^k = \frac{1}{1-x}$", "(k, 0, oo)"),
        (r"$L = \frac{a}{1-a} - a = \frac{a^2}{1+a}$", "1 - a for 1 + a"),
        (r"$\frac12 + \frac13 = \frac57$", "5/6 for 5/7"),
        (r"$1 + r + r^2 + \dots + r^n = \frac{1 - r^n}{1 - r}$", "r^(n + 1)"),
        (r"$e^{-2} = 0.153$", "write 0.135 for 0.153"),
        (r"$v = np - np^2 = nq$, where $q = 1-p$.", "n*q*p"),
        (r"$f(t) = e^{-at}$, so $f'(t) = -a e^{-at} = a f(t)$", "-(a*f(t))"),
        (r"$m = \sum_{k=0}^\infty \rho^n$", "sum over n"),
        (r"$m = c \sum_{i=1}^\infty p^k = \frac{cp}{1-p}$", "sum over k"),
        (r"$m = \frac{n!}{2} \cdot \frac{n-1}{n^n} = \frac{(n-1) n}{2 n^n}$", "factorial(n)"),
        (r"$m = \int_0^\infty \mu e^{\mu x} dx = 1$", "-(mu*x)"),
        (r"$v = \frac{1}{n^2} n s^2 = \frac{s}{n}$", "right, write s^2/n for s/n"),
        (r"$y = 1 - x \ge 1 - x + x^2$", "<="),
        (r"$P(X=k) = (1-p)^k p$, so $r = \frac{P(X > n+1)}{P(X \ge n)} = 1 - p$", "X >"),
        (r"$h = 3 + \frac12 g + \frac12 h_0 = 2 + \frac12 g$", "if h_0 = 0"),
    ],
)
def test_slips_with_their_mends(tmp_path, text, mend):
    (slip,) = slips(tmp_path, text)
    assert mend in slip.answer.mend


@pytest.mark.parametrize(
    "text",
    [
        r"Solve $x^2 - 3x + 1 = x^2 + 2x - 5x + 2x$.",
        r"$s = \frac14 + \frac34 s^2$ and $G(s) = \frac14 + \frac34 s^2 = s$",
        r"$\lambda p_n = \mu p_{n+1}$, $p + q = 1$, $\pi P = \pi$",
        r"$c\int_0^1 x^2 dx = 1$",
        r"$m = 2a + b = a + 2b$ because $a = b$.",
        r"$W = \frac{1}{\mu-\lambda} = \frac{1}{3-2}$",
        r"$d = \sqrt{(a-b)^2} = b - a$ and $y = |x| = -x$",
        r"$\lim_{n\to\infty} \frac{\rho^n}{1+\rho^n} = 1$",
        r"$1/3 = 0.33$, $2/3 = 0.66$, $1000/3 = 333$, $3 \cdot 0.33 = 1$, $0.127 = 13\%$",
        r"$\frac14 = 15$ minutes, $\frac12 \text{ h} = 1800 \text{ s}$, $9 + 6 = 3$ pm",
        r"It would follow that $0 = 1$. A common mistake is $\frac12 + \frac13 = \frac25$.",
        r"$N = 3/2\lambda = \frac{3}{2\lambda}$ and $\log 8 = 3$",
        r"$x^n = b + x^{n-1} A = b + (b + x^{n-2} A) A$",
        r"$z = e^{i\theta} e^{-i\theta} + i^2 = 0$",
        r"$\sum_{n=0}^\infty p(n) = \sum_{n=1}^\infty p(n)$",
        r"$\sum_{i=1}^n p = np$ and $E[X^2] = E[X]$",
        r"$L = \frac{\rho}{1-\rho} + 2\rho + 1$ \section{B} $L = \frac{\rho}{1+\rho} + 2\rho + 1$",
        r"$P(S \ge 2) = 1 - P(S < 2) = 1 - P(S \le 2)$ and $E[W] = E[I^2 R] = E[I^2] E[R]$",
        r"$c = E[XY] - E[X]E[Y] = \frac{75}{16} - \frac{1}{0.8} \cdot \frac{2}{0.8}$",
        r"$m = \sqrt{|G(f)|^2 + 1} = \sqrt{G(f) G^*(f) + 1}$",
        r"$m = a + \sum_{i=1}^n E[Z_i] = a + n E[Z_1]$",
        r"$R[0] = \sigma^2\delta[0] + \mu^2 = \sigma^2 + \mu^2$",
        r"$\mathcal{L}[x(t - \tau)](t) + 1 = \mathcal{L}[x](t - \tau) + 1$",
        r"$y = exp(a) exp(b) + 2 = exp(a + b) + 2$",
        r"$y = \lambda r_1 + \mu_1 r_1 r_2 = \mu_1 r_1^2 + \lambda r_2$",
        r"$a_n = a_0 + y$ gives $p = \frac{a_n - 1}{a_n + 2} = \frac{a_0 + y - 1}{a_0 + y + 2}$",
        r"$p = a \Delta t - a^2 \Delta t^2 + o(\Delta t) = a \Delta t + o(\Delta t)$",
        r"$\sum_{n=0}^\infty 1_{X = n} = 1$, since $X = n$ once",
        r"$m = \mathrm{tr}(A B) + \mathrm{tr}(u A v) = u A v + \mathrm{tr}(A B)$",
        r"$x = \sqrt{z}$ and $dx = \frac12 z^{-1/2} \, dz$",
        r"$m = \mbox{arg min}_y \frac12 (y - a)^2 = \mbox{arg min}_y (y - a)^2$",
        r"$1 - 2^{-52} = 0.\underbrace{999999999999999}_{15}7$",
        r"$m = \sum_{k=0}^\infty k \frac{a^k}{k!} = a \sum_{k=0}^\infty \frac{a^{k-1}}{(k-1)!}$",
        r"$N^2 = N$. $E[N] = a$, and $v = E[N^2] - E[N]^2 = a^2 + a - a^2$",
        r"$v = 10 \left({1 - e}^{-1}\right) = 6.32$",
        r"$f(r) = f(r \times 1) = f^r(1)$ and $Z_1 - Z_2 + 1 = F * (Z_1 - Z_2) + 1$",
        r"$F(x) = P(X \le x) = 0$ for small, and $P(X \le x) = 1$ for large values",
        r"$H(X) = E[X] + a \mathrm{SD}(X)$, so $y = E[X] + E[Y] + a [b] = H(X) + H(Y)$",
        r"Here $s = \sqrt{m}$. There $c = 15$ and $n = c (s^2/m) = 15 (3/4)$.",
        r"\[ \begin{array}{cc} 3 & \frac{2.5-3}{2} = \frac{-1}{4} \end{array} \]",
        r"$P(X < a) = 1 - P(X < a)$",
        r"$s = E[X^2] - 3 \mu E[X] + \mu^2 = E[X^2] - 3 E[X] E[X] + \mu^2$",
        r"With $\lambda = 3$ a day and $S = 2$ hours, $\rho = \lambda S = 3/4$.",
        r"$\binom{50}{2} 0.02^2 \cdot 0.98^{48} \approx e^{-1}/2$",
        r"$a = \min\{\frac{w(x+1)}{w(x)}, 1\} = \min\{\frac13, 1\}$",
        r"$g = 1_{y=1} \int_0^2 x \, dx = 2$",
        r"$r = P{A_1 A_2} = P{A_1} P{A_2}$",
        r"$P(B_2) = 1 - p$, $p = P(A_1) P(A_2)/P(A_1)$, $r = P(A_1) P(B_2) = p \cdot (1 - p)$",
        r"$r = \frac{103993}{33102} = \frac{355}{113}$",
        "$b_n = 1/n$" + "\n" * 40 + r"$b_{2n-1} + b_{2n} = \frac{1}{2n-1} - \frac{1}{2n}$",
        r"$v = E[X^2] - 2 E[X]^2 + E[E[X]^2] = E[X^2] - E[X]^2$",
        r"\begin{enumerate} \item $P(X=k) = (\frac13)^{k-1} \cdot \frac23$"
        r"\item $P(X=k) = (\frac13)^{k-2} \cdot \frac23$ \end{enumerate}",
        r"$w_i = 3^{-i}$ and $m = \sum_{i=1}^9 w_i = \sum_{i=1}^9 \frac{1}{10-i}$",
        r"$y = \frac14 \cdot \frac13 = \frac{1}{1 2}$, $z = 9 + 3.25 = 1 2. 2 5$",
        r"$t = \sum_{i=1}^n |d_i| = -\sum_{i=1}^m d_i + \sum_{i=m+1}^n d_i$",
        r"$m = i \sum_{j=0}^\infty a_j + \sum_{j=0}^\infty j a_j = i + \sum_{j=0}^\infty j a_j$",
        r"$T = 1 + 2 \lfloor 2q/2 \rfloor + 2q - \lfloor 2q/2 \rfloor = 3q + 1$",
        r"$H = X (X^T X)^{-1} X^T$, so $R = (I_n - H)(I_n - H) = I_n - H - H + H^2$",
        r"$y = (a \vee b + a \vee b)^p = 2^p (a^p \vee b^p)$",
        r"$y = \sum_{k=0}^n w(k, k) \le \sum_{k=0}^n w(n, k)$",
        r"$y = C e^x + D e^{-x} = A \sinh x + B \cosh x$, where $B = 0$, $D = 0$, $A = C$",
        r"$c \mathbf{v} = P\mathbf{v} = P^2 \mathbf{v} = c^2 \mathbf{v}$",
        r"$g = c^n |W| + u^\mathrm{T} W u + 2 c = |c W| + u^\mathrm{T} W u + 2 c$",
    ],
)
def test_no_false_alarm(tmp_path, text):
    assert [slip.answer for slip in slips(tmp_path, text)] == []


def test_a_link_is_tested_where_a_narrow_condition_puts_it(tmp_path):
    text = "%% symq: assume 5000 < x < 5001\n\\[ y = |x - 5000| + (x + 1)^2 = x^2 %s 3x - 4999 \\]"
    assert verdicts(tmp_path, text % "+")[-1] == "supported"
    (slip,) = slips(tmp_path, text % "-")
    assert 5000 < Fraction(slip.answer.point["x"]) < 5001


def test_a_proof_names_its_conditions_and_definitions(tmp_path):
    text = "Let $r = a/b$.\n\\[ \\sum_{k=0}^\\infty r^k = \\frac{b}{b-a} \\]"
    result = results(tmp_path, text, seconds=5)[-1]
    assert result.answer.verdict == "proved"
    assert "a/b < 1" in result.answer.evidence
    assert f"{CHECKED} " in result.answer.evidence
    assert list(premise_texts(result)) == ["r = a/b (line 1)"]


@pytest.mark.parametrize(
    "text",
    [
        r"$\mathbf{A}\mathbf{B} + \mathbf{A} = \mathbf{B}\mathbf{A} + \mathbf{A}$",
        r"$f(x+y) + f(0) = f(x) + f(y) + f(0)$",
        r"$t = 0$ \section{Later} $y = e^{t} + t = e^{t} - t$",
        r"$2/3 = 0.66$",
    ],
)
def test_what_holds_only_as_misread_is_not_proved(tmp_path, text):
    assert verdicts(tmp_path, text, seconds=5)[-1] != "proved"


def test_functions_that_make_both_sides_zero_are_no_support(tmp_path):
    text = r"$y = \lim_{x \to \infty} F(x) = 2 \lim_{x \to \infty} F(x)$"
    assert verdicts(tmp_path, text)[-1] == "unknown"


def test_each_part_of_a_problem_may_have_its_own_law(tmp_path):
    laws = [rf"$P(X=k) = (\frac13)^{{k-{first}}} \cdot \frac23$" for first in (1, 2)]
    assert len(slips(tmp_path, "{}\n\n{}".format(*laws), name="notes.md")) == 1
    assert slips(tmp_path, "(a) {}\n\n**(b)** {}".format(*laws), name="notes.md") == []


def test_a_wrong_line_is_blamed_once(tmp_path):
    text = "\\begin{align}\ny &= (a+b)^2 - b^2 \\\\\n&= a^2 + 3ab \\\\\n&= a(a+2b)\n\\end{align}"
    found = [(x.place.line, x.answer.verdict) for x in results(tmp_path, text)]
    assert found == [(2, "cited"), (3, "refuted"), (4, "supported")]


def test_the_witness_is_small_and_has_both_values(tmp_path):
    (slip,) = slips(tmp_path, r"$y = (1+x)^2 = 1 + x + x^2$")
    x = Fraction(slip.answer.point["x"])
    assert x.denominator <= 5
    assert (slip.answer.left, slip.answer.right) == (str((1 + x) ** 2), str(1 + x + x**2))


@pytest.mark.parametrize(("name", "comment"), [("a.tex", "% {}\n"), ("a.md", "<!-- {} -->\n")])
def test_comments_raise_the_coverage(tmp_path, name, comment):
    def last(instruction, formula):
        return verdicts(tmp_path, comment.format(instruction) + formula, name=name)[-1]

    assert last("a remark", "$y = 2u = a + 1$") != "supported"
    assert last("symq: let u = (a + 1)/2", "$y = 2u = a + 1$") == "supported"
    assert last(r"symq: let \nu_1 = \frac{a}{2}", r"$y = 2\nu_1 = a + 1$") == "refuted"
    assert last("symq: assume x > 2", "$y = |x - 2| = 2 - x$") == "refuted"
    assert last("a remark", "$y = |x - 2| = 2 - x$") == "supported"
    assert last("symq: skip", "$1 + 1 = 3$") == "cited"
    with pytest.raises(InputError, match="line 1: 'asume x > 0' is no instruction"):
        last("symq: asume x > 0", "$a = b$")


@pytest.mark.parametrize("path", CORRECT, ids=lambda path: path.name)
def test_planted_slips_are_found_where_they_are(tmp_path, path):
    text, random = path.read_text(encoding="utf-8"), Random(1)
    clean = results(tmp_path, text, name=path.name)
    assert not any(map(is_finding, clean))
    lines = [result.place.line for result in clean if result.answer.verdict == "supported"]
    found = []
    for line in random.sample(lines, 10):
        if slip := planted(text, line, random):
            blamed = slips(tmp_path, slip[1], name=path.name, lines=range(line, line + 2))
            assert [each.place.line for each in blamed] in ([], [line])
            found.append(bool(blamed))
    assert len(found) >= 8
    assert sum(found) >= 0.6 * len(found)


@pytest.mark.parametrize(
    "side",
    ["9^{9^{9^9}}", "+".join("x" * 300), r"\mathbf{" * 900 + "}" * 900, "x " * 20_000],
    ids=["tower", "long", "deep", "huge"],
)
def test_what_is_too_large_costs_only_its_link(tmp_path, side):
    assert verdicts(tmp_path, f"$y + 1 = {side} = 2$ $1 + 1 = 3$")[-2:] == ["unknown", "refuted"]
