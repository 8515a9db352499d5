import random
import shutil
import subprocess
from contextlib import suppress
from dataclasses import replace

import pytest

import symq
from symq.errors import InputError
from symq.export.report_latex import latex_document
from symq.export.report_text import report_lines
from symq.printing.notation import checked_notation
from symq.proof.claims.loading import BUNDLED, FORMULAS, load
from symq.proof.report.report import Report, Step, statement_text

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex")
HOSTILE = r"\input{/x} $ % & # _ ^^5c ~ } { <b> | [1] Жук 排队 é 😀 `" + "W" * 150 + "Ж" * 40


def unchecked(derivation, evidence="identity of normal forms"):
    """A report with the verdicts that the derivation expects, for tests of the layout alone."""
    verdicts = {"step": "proved", "cited": "cited", "printed": "refuted"}
    steps = tuple(
        Step(label, statement_text(line), verdicts[line.role], evidence, line.role == "printed")
        for label, line in derivation._lines.items()
    )
    entries, notation = tuple(derivation._entries), derivation._notation
    return Report("test", derivation.title, derivation.source, steps, entries, notation)


def assert_compiles_inside_the_margins(reports, folder):
    (folder / "all.tex").write_text(latex_document(reports), encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-1000:]
    assert "Overfull" not in run.stdout, run.stdout[run.stdout.find("Overfull") :][:1000]


@pytest.fixture(scope="module")
def report():
    d = symq.Derivation("Small", notation={"x": r"\xi"})
    with d.section("Outer"):
        d.given("x > 0")
        d.cite("law", "L = x/3!", "Little's law")
        with d.section("Inner"):
            d.step("(2)", "6*L = Abs(x)", "Multiply by `3!`.", uses="law")
            d.erratum("square", printed="(x + 1)^2 = x^2 + 1", corrected="(x + 1)^2 > x^2 + 1")
            d.step("slip", "2*x = x", uses=())
    d.table("Table 1", "1/n", ["n"], [(3, "0.33"), (7, ("0.15", "0.14"))])
    return symq.check(d)


def test_the_terminal_report_is_a_table_with_its_errata(report):
    lines = list(report_lines(report, 80, verbose=False))
    assert max(map(len, lines)) <= 80
    assert lines.index("Outer") < lines.index("  Inner") < lines.index("Errata in the text checked")
    assert "    law      cited      Little's law: L = x/3!" in lines
    assert "      printed    (x + 1)^2 = x^2 + 1" in lines
    assert "      0.15 -> 0.142857" in lines
    assert lines[-1] == report.summary()


def test_a_refuted_step_shows_both_sides_and_the_counterexample(report):
    step, text = report["slip"], " ".join(" ".join(report_lines(report, 50, verbose=False)).split())
    assert "slip REFUTED 2*x = x" in text
    assert f"x = {step.counterexample['x']}: left {step.left}, right {step.right}" in text


def test_verbose_gives_everything(report):
    short, long = ("\n".join(report_lines(report, 200, verbose=v)) for v in (False, True))
    for detail in ("given x > 0", "Multiply by 3!.", "cites law", "Table 1, n = 3"):
        assert detail in long
        assert detail not in short


def test_the_appendix_numbers_its_equations_and_refers_to_them(report):
    document = latex_document([report])
    assert r"\formula{(A.1)}{L " in document
    assert r"\formula{(2)}{6" in document
    assert r"\verdict{Proved}{ from (A.1):" in document
    assert r"\failure{Refuted}{ [slip]: at $" in document
    assert document.count(r"\begin{erratum}") == document.count(r"\end{erratum}") == 1


def test_a_notebook_shows_mathematics_and_table_rows(report):
    rows = [row for row in report._repr_markdown_().splitlines() if row.startswith("|")]
    assert {row.count("|") for row in rows} == {4}
    assert any(r"$\displaystyle L = \frac{\xi}{3!}$" in row for row in rows)
    assert "| Table 1, n = 3 | $1/n$ rounds to 0.33 | proved |" in rows


@needs_pdflatex
def test_the_bundled_derivations_compile(report, tmp_path):
    reports = [unchecked(derivation) for name in BUNDLED + FORMULAS for _, derivation in load(name)]
    assert_compiles_inside_the_margins([report, *reports], tmp_path)


def hostile_derivation():
    d = symq.Derivation(HOSTILE, source=HOSTILE)
    with d.section(HOSTILE):
        d.remark(f"{HOSTILE}` `Sum(1)` `ForAll(x)` `` `[1]` `f()` `(a < b) < c` `Indicator(x)`")
        d.given("x_1_2, y__, ρ integer", "f smooth")
        d.let("g(x) = f(x)", HOSTILE, label=HOSTILE)
        d.cite(HOSTILE, None, HOSTILE)
        d.erratum("(WWWWWW)", printed="x_1_2 = y__", corrected="ρ = ρ", why=HOSTILE)
        d.table("t" + HOSTILE, "n", ["n", HOSTILE], [(1, HOSTILE, "1." + "0" * 200)], HOSTILE)
        d.table("long", "n", ["n"], [(n, str(n)) for n in range(100)])
        d.table("empty", "n", ["n"], [])
    return d


def oversized_derivation():
    d = symq.Derivation("Long formulas", notation={"p": "p_{#1}"})
    d.given("p function")
    long = " + ".join(f"{k}*W{k}*M^{k}" for k in range(40))
    forms = (
        "(@)/(1 + @)", "sqrt(@)", "2^(@)", "(@)^(@)", "exp(@)", "p(@)", "binomial(@, 2)", "(@)!",
        "Indicator(@ > 0)", "Sum(@, (k, 0, @))", "Integral(@, (x, @, 1))", "Limit(x, x, @)",
        "Subs(@, x, @)", "Derivative(@, x)", "Piecewise((@, @ > 0), (1, True))", "Abs(@)",
    )  # fmt: skip
    statements = [form.replace("@", long) for form in forms]
    statements += ["9" * 500, "W" * 300, "*".join(["W"] * 150), "/".join(["x"] * 150)]
    statements += ["^".join(["x"] * 40), "sqrt(1 + " * 20 + "x" + ")" * 20]
    statements += ["p(" * 40 + "x" + ")" * 40, "exp(" * 40 + "x" + ")" * 40]
    statements += [" + ".join([f"({long})"] * 40)]
    statements += [f"Piecewise({', '.join(f'({k}, x < {k})' for k in range(80))})"]
    for index, statement in enumerate(statements):
        d.step(f"step {index}", f"{statement} = 0", f"`{statement}`" * (len(statement) < 2000))
    return d


def random_notations():
    generator, notation = random.Random(1), {}
    parts = [
        *"x1_^'{}{}+( ",
        "#1",
        r"\hat",
        r"\mu ",
        r"\mathrm",
        r"\,",
        r"\text{a}",
        r"\le ",
        r"\{",
    ]
    while len(notation) < 300:
        latex = "".join(generator.choices(parts, k=generator.randint(2, 6)))
        with suppress(InputError):
            notation |= checked_notation({f"f{len(notation)}": latex})
    d = symq.Derivation("Notations", notation=notation)
    d.given(f"{', '.join(notation)} function")
    for name in notation:
        d.step(name, f"y^2*{name}(a_1)^2 = {name}(a + 1)")
    return d


@needs_pdflatex
def test_hostile_text_and_oversized_formulas_compile(tmp_path):
    hostile = unchecked(hostile_derivation(), HOSTILE)
    failed = tuple(replace(step, verdict="unknown") for step in hostile.steps[:5])
    reports = [hostile, replace(hostile, steps=failed + hostile.steps[5:])]
    reports += [unchecked(oversized_derivation()), unchecked(random_notations())]
    assert_compiles_inside_the_margins(reports, tmp_path)


def test_hostile_text_stays_text_in_a_notebook():
    markdown = unchecked(hostile_derivation(), HOSTILE)._repr_markdown_()
    assert "<b>" not in markdown
    assert r"\input" not in markdown
    assert {row.count("|") for row in markdown.splitlines() if row.startswith("|")} == {4}
