"""Results that follow from earlier equations, near misses, and what must not be confirmed."""

import json

import pytest
from manuscripts.checked import results
from support import DATA

from symq.cli.main import run
from symq.manuscripts.checking import CONFIRMED
from symq.manuscripts.report import is_finding
from symq.manuscripts.rules import Rule

TEXT = (DATA / "manuscripts" / "results.tex").read_text(encoding="utf-8")
SOLVED = "\\[ (a + b) u = a + c u. \\]\n%s\nSolving gives\n\\[ u = \\frac{a}{a + b %s c}. \\]"


def on_line(folder, text, line, seconds=0):
    return results(folder, text, lines=range(line, line + 1), seconds=seconds)[0]


@pytest.mark.parametrize(
    ("line", "premises", "old", "new"),
    [
        (5, {2, 3, 4}, r"1-\rho z", r"1+\rho z"),  # a transform
        (9, {2, 3, 7}, r"\rho^n", r"\rho^{n+1}"),  # a recurrence
        (16, {14, 15}, "1-a", "1+a"),  # 0/0 at z = 1
        (25, {22, 23}, "c^{n-c}", "c^{n-1}"),  # one branch
        (25, {22, 23}, r"n \le c", r"n \le c+1"),  # the end of a branch
        (27, {25, 26}, "{c-1}", "{c}"),
        (33, {31, 32}, r"+ \frac{\lambda}", r"+ \frac{\mu}"),  # only the initial value fails
        (38, {36, 37}, r"{1}{K+1}", r"{1}{K}"),  # the branch r = 1
        (46, {44, 45}, r"1-\lambda b", r"1+\lambda b"),
    ],
)
def test_a_result_follows_from_its_lines_and_a_slip_does_not(tmp_path, line, premises, old, new):
    result = on_line(tmp_path, TEXT, line)
    assert result.answer.verdict == "supported"
    assert {source.place.line for _, source in result.premises if source} == premises
    lines = TEXT.split("\n")
    assert old in lines[line - 1]
    lines[line - 1] = lines[line - 1].replace(old, new)
    assert on_line(tmp_path, "\n".join(lines), line).answer.verdict in ("unknown", "refuted")


def test_the_step_is_handed_to_the_prover(tmp_path):
    assert on_line(tmp_path, SOLVED % ("", "-"), 4, seconds=5).answer.verdict == "proved"


@pytest.mark.parametrize(
    "text",
    [
        r"\[ p_n = r^n c, \quad n \ge 2 \] So \[ 2 p_n = 2 r^n c, \quad n \ge 0 \]",
        r"\[ p_n = r^n c, \quad n \le K \] So \[ 2 p_n = 2 r^n c, \quad n \ge 0 \]",
        r"\[ p_n = r^n c, \quad n \ge 1 \] So \[ \sum_{n=0}^\infty p_n = \frac{c}{1-r} \]",
        r"\[ y = \begin{cases} x & x > 0 \\ 0 & x \le 0 \end{cases} \] So"
        r"\[ 2y = \begin{cases} 2x & x > 0 \\ 1 & x \le 0 \end{cases} \]",
        r"\[ A = 1 - z \] \[ G(z) = A z \] So \[ G'(z) = 1 - z \]",
        r"\[ s = G(s) \] So \[ G(2) + 1 = 3 \]",
        r"\[ \lambda p_0 = \mu p_1 \] \[ \mu p_0 = \lambda p_1 \] So \[ p_1 = 7 \lambda p_0 \]",
        r"\[ G = P \sum_{n=1}^\infty a^n = P \frac{a^2}{1-a} \] \[ P = \frac{Q}{3} - \frac{R}{7} \]"
        r"\[ H = P a + b \] So \[ H = P a^2 + b \]",  # a slip in the first line makes P vanish
        r"Take $\nu_2 = \nu_1$. First $\nu_1 = 7$. Another run has $\nu_2 = 7$.",
        r"For $j=0$, $j=1$, and so on, \[ c = a q - b_1 q = a q - b_j q \]",
        r"Take weights $c_{r} = d_{r} \ge 0$.",
    ],
)
def test_what_does_not_follow_is_not_confirmed(tmp_path, text):
    assert results(tmp_path, text)[-1].answer.verdict not in CONFIRMED


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        (r"$y = \frac12 \cdot \frac17 = \frac12$", "1/2"),
        (r"$y = \sum_{k=m+1}^L (m u^{k-m}) = \sum_{k=m+1}^L u^{k-m} m^{k-m}$", "(m*u)^(k - m)"),
        (r"$y = \frac{x^2-1}{x+2} c = \frac{x^2-1}{x+1} c = (x-1) c$", "left, write x + 1"),
    ],
)
def test_slips_that_no_rule_excuses(tmp_path, text, mend):
    (slip,) = filter(is_finding, results(tmp_path, text))
    assert slip.answer.verdict == "refuted"
    assert mend in slip.answer.mend


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        (r"The wait is $y = \frac12 \cdot \frac17 = \frac12$ in days, not weeks.", Rule.UNITS),
        (r"A common mistake is $y = \frac12 + \frac13 = \frac25$.", Rule.DENIED),
        (r"$y = a^3 + b + 5 = b^4 + 3 a b + 9 a$", Rule.NO_MEND),
    ],
)
def test_the_rule_that_excuses_a_link_is_named(tmp_path, text, rule):
    assert rule in results(tmp_path, text)[-1].answer.evidence


def test_a_term_may_vanish_by_an_earlier_equation(tmp_path):
    text = r"$b q - a r = 0$. So \[ y = \frac{a}{b} r + \frac1b (b q - a r) = \frac{a}{b} r \]"
    assert results(tmp_path, text)[-1].answer.verdict == "supported"


def test_a_recurrence_is_tested_against_the_closed_form(tmp_path):
    text = r"\[ r(k,m) = \frac{m-k}{m}. \] This gives \[ r(k,m) = \frac12 r(%s) + \frac12 r(%s) \]"
    assert results(tmp_path, text % ("k+1,m", "k-1,m"))[-1].answer.verdict == "supported"
    assert "contradicts" in results(tmp_path, text % ("k,m+1", "k,m-1"))[-1].answer.warning


@pytest.mark.parametrize(
    ("comment", "sign", "options", "status"),
    [
        ("", "+", [], 0),
        ("", "+", ["--strict"], 1),
        ("% symq: result", "-", [], 0),
        ("% symq: result", "+", [], 3),
    ],
)
def test_warnings_and_marked_results(tmp_path, capsys, comment, sign, options, status):
    (path := tmp_path / "paper.tex").write_text(SOLVED % (comment, sign))
    assert run(["check", str(path), "--no-cache", "--format", "jsonl", *options]) == status
    first, last = map(json.loads, capsys.readouterr().out.splitlines())
    assert first["warning"] is None
    assert last["rests_on"] == [f"{path}:1"]
    if sign == "+":
        assert last["verdict"] == "unknown"
        assert "write a + b - c for a + b + c" in last["warning"]


@pytest.mark.parametrize(("formula", "status"), [(r"\[ L = a + b \]", 3), (r"\[ x \]", 3), ("", 2)])
def test_a_marked_result_cannot_pass_unchecked(tmp_path, capsys, formula, status):
    (path := tmp_path / "paper.tex").write_text(f"% symq: result\n{formula}")
    assert run(["check", str(path), "--no-cache"]) == status
    assert "result" in "".join(capsys.readouterr())
