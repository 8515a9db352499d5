import shutil
import subprocess

import pytest
import sympy
from support import DATA

import symq
from symq import InputError
from symq.models.mmm import MODEL
from symq.printing.escaping import latex_name, latex_text
from symq.printing.latex import latex_statement
from symq.syntax.parser import parse

TANDEM = DATA / "cases" / "tandem.toml"


def test_the_notation_and_order_of_the_paper():
    lines = symq.formula("M/M/m", "loss_probability").latex().splitlines()
    assert lines[1] == r"P_l &= \frac{\rho^{m + n}}{m!\, m^{n}}\, P_{0} \\"
    assert lines[2].startswith(
        r"\text{where}\quad P_{0} &= \left(\sum_{k=0}^{m} \frac{\rho^{k}}{k!}"
    )
    two_servers = symq.formula("M/M/m", "loss_probability", servers=2, buffer=0)
    assert r"1 + \rho + \frac{\rho^{2}}{2}" in two_servers._repr_latex_()


def test_two_symbols_never_look_alike():
    latex = symq.formula("M/M/m", "losses_per_cycle", servers="n").latex()
    assert r"n + \tilde{n}" in latex or r"\tilde{n} + n" in latex


@pytest.mark.parametrize(
    ("name", "latex"),
    [("mu1", r"\mu_{1}"), ("λ", r"\lambda"), ("rate_in", r"\mathit{rate}_{\mathit{in}}")],
)
def test_names(name, latex):
    assert latex_name(name) == latex


def test_text_stays_text():
    assert latex_text(r"\emph{5%}") == r"\textbackslash{}emph\{5\%\}"
    assert latex_text("Šnipas Ж") == r"\v{S}nipas {[}U+0416{]}"
    assert latex_text('in "A title"') == "in ``A title''"


def test_equations_and_matrices_are_typeset_but_are_no_code():
    for quantity in ("balance_equations", "generator"):
        formula = symq.formula("chain", quantity, file=TANDEM, K1=1, K2=1)
        assert r"\mu_{1}" in formula.latex()
        assert sympy.Symbol("mu1") in formula.symbols
        with pytest.raises(InputError, match="latex or sympy"):
            formula.text("c")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex")
def test_everything_compiles_inside_the_margins(tmp_path):
    formulas = [
        *(symq.formula("M/M/m", q.name, buffer=n) for q in MODEL.quantities for n in (None, "inf")),
        symq.formula("G-network", "mean_number", service_rates="[a_b_c, ρ, b]"),
        symq.formula("G-network", "utilization", negative_routing="[[0, r], [s, 0]]"),
        symq.formula("M/G/1", "start_interval_joint_cdf"),
        symq.formula("chain", "mean", file=TANDEM, of="a + b"),
        symq.formula("chain", "balance_equations", file=TANDEM),
    ]
    characters = [chr(code) for code in (*range(0x500), *range(0x2000, 0x2300), 0xD800, 0x1F600)]
    body = [rf"\[{formula.latex()}\]" for formula in formulas]
    body += [rf"{latex_text(c)} ${latex_name(c)}$\par" for c in characters]
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}\textwidth=16cm"
    document = "\n".join([preamble, r"\begin{document}", *body, r"\end{document}"])
    (tmp_path / "all.tex").write_text(document, encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-1000:]
    assert r"Overfull \hbox" not in run.stdout


def test_where_comes_before_the_first_part_that_is_split_off():
    rows = symq.formula("law", "parameter", law="coxian2(moments(M1, M2, M3))", name="p").latex()
    assert rows.splitlines()[2].startswith(r"\text{where}\quad T_{1}")
    assert rows.count("where") == 1


def test_claims_and_formulas_look_alike():
    lam, mu = sympy.symbols("lam mu_1")
    assert latex_statement(parse("lam/(mu_1 - lam)")) in symq.formula(lam / (mu - lam)).latex()


def test_any_expression_is_typeset_and_its_names_stay_text():
    x, odd = sympy.Symbol(r"\hat\rho_1"), sympy.Symbol(r"\input{a}")
    latex = symq.formula(sympy.besselj(odd, x) + sympy.IndexedBase("p")[odd] ** 2).latex()
    assert r"J_{\text{\textbackslash{}input\{a\}}}\left(\hat\rho_1\right)" in latex
    assert r"\input" not in latex
