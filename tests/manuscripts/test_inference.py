"""Results that hold at a few indices only, and kinds of derivation that must be followed."""

import pytest
from manuscripts.checked import results

from symq.manuscripts.checking import CONFIRMED

EMBEDDED = r"""\[ u_j = a_j u_0 + \sum_{i=1}^{j+1} a_{j-i+1} u_i, \quad j \ge 0 \]
Let $U(z) = \sum_{j=0}^\infty u_j z^j$ and $A(z) = \sum_{j=0}^\infty a_j z^j$. Then
\[ U(z) = \frac{(z %s 1) A(z)}{z - A(z)} u_0 \]"""


@pytest.mark.parametrize(
    ("text", "true", "false"),
    [
        (
            r"\[ p_n = r^n a, \quad 0 \le n \le 10 \] So \[ 2 p_n = 2 r^n a, \quad n \le %s \]",
            10,
            11,
        ),
        (
            r"\[ p_n = r^n a, \quad n \le K + c \] So \[ 2 p_n = 2 r^n a, \quad n \le %s \]",
            "K + c - 1",
            "K + c + 1",
        ),
        (
            r"\[ p_n = r^n a, \quad c \le n \le K \] So"
            r"\[ p_n + p_K = r^n a + r^{%s} a, \quad c \le n \le K \]",
            "K",
            "c + 1",
        ),
        (
            r"\[ S = \sum_{i=1}^a x + \sum_{i=1}^b y + \sum_{i=1}^c w \] So \[ S = %s + b y \]",
            "a x + c w",
            "c x + a w",
        ),
        (
            r"\[ p_0 = a \] \[ p_1 = %s \] \[ p_n = r^n a, \quad 2 \le n \le K \] So"
            r"\[ K p_n = K r^n a, \quad 0 \le n \le K \]",
            "r a",
            "r b",
        ),
        (
            r"\[ p_{i,j} = r^i s^j, \quad j \le i+4 \] So \[ 2 p_{i,j} = \begin{cases}"
            r"2 r^i s^j & j \le i \\ r^i s^j + r^i s^j & j \le i + %s \end{cases} \]",
            4,
            5,
        ),
        (
            r"\[ y = \begin{cases} x & x < %s \\ 1 & \text{otherwise} \end{cases} \] So"
            r"\[ 2y = \begin{cases} 2x & x < 1 \\ x + x & %s \end{cases} \]",
            (2, "x < 2"),
            (9, r"x \ge 1"),
        ),
        (EMBEDDED, "-", "+"),
        (
            r"\[ \lambda p_n = \mu p_{n+1},\;\forall\; n \in \{0, 1, \dots\} \] So"
            r"\[ p_2 = \lambda^%s p_0/\mu^2 \]",
            2,
            3,
        ),
        (r"\[ (1 + r) u = 1 \] So \[ \mathbf{u = \frac{1}{1 %s r}} \]", "+", "-"),
    ],
)
def test_a_result_is_confirmed_and_its_false_twin_is_not(tmp_path, text, true, false):
    assert results(tmp_path, text % true)[-1].answer.verdict == "supported"
    assert results(tmp_path, text % false)[-1].answer.verdict not in CONFIRMED


def test_a_slip_names_the_unconfirmed_result_that_it_rests_on(tmp_path):
    text = "Hence \\[ u = e^{r} \\]\n and so \\[ y = 1 - u = 1 - e^{-r} \\]"
    answer = results(tmp_path, text)[-1].answer
    assert answer.verdict == "refuted"
    assert "may be in line 1 instead" in answer.evidence
