"""A manuscript against the chain that its comments name."""

import shutil
from pathlib import Path

import pytest

from symq import clock
from symq.errors import InputError
from symq.manuscripts.checking import check_manuscript
from symq.manuscripts.links import links_of
from symq.manuscripts.modelled.answering import rulings
from symq.manuscripts.page import html_page
from symq.manuscripts.source.document import read_document
from symq.proof.claims.scope import Scope
from symq.proof.run.cache import Cache
from symq.proof.trusted.instances.valuation import Valuation
from symq.proving import read_model

DATA = Path(__file__).parent.parent / "data" / "modelled"
EXAMPLES = Path(__file__).parent.parent.parent / "examples"
HEAD = "% symq: model unbounded/vacations.toml\n% symq: let p_{i,j} = P[on = i and n = j]\n"
HEAD += "% symq: let L = E[n]\n"
MEAN = r"\frac{\lambda}{\mu - \lambda} + \frac{\lambda}{\theta}"


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(EXAMPLES / "unbounded", tmp_path / "unbounded")
    return tmp_path


def answers(path, macros=()):
    """The model's own answer on the last link of each line."""
    document = read_document(str(path), macros)
    found = rulings(document, links_of(document), Cache(is_on=False))
    return {
        at.place.line: found[at].answer for at in sorted(found, key=lambda x: (x.chain, x.link))
    }


def written(folder, text):
    (path := folder / "paper.tex").write_text(text)
    return path


def lines_with(verdict, found):
    return [line for line, answer in found.items() if answer.verdict == verdict]


@pytest.mark.parametrize(
    ("paper", "supported", "left_open"),
    [
        ("breakdowns.tex", 18, [45]),
        ("batches.tex", 14, [36]),
        ("catastrophes.tex", 9, [7, 8]),
        ("repairs.tex", 15, [22, 31, 41, 46]),
    ],
)
def test_a_correct_paper_raises_no_alarm(paper, supported, left_open):
    found = answers(DATA / paper)
    assert len(lines_with("supported", found)) == supported
    assert lines_with("unknown", found) == left_open
    assert not any(answer.warning or answer.verdict == "refuted" for answer in found.values())


@pytest.mark.parametrize(
    ("line", "old", "new"),
    [
        (10, "p_{0,j-1}", "p_{0,j+1}"),
        (10, r"j\ge1", r"j\ge0"),
        (16, r"\lambda z G_0", r"\lambda G_0"),
        (21, r"\frac{\lambda}{\theta}", r"\frac{\theta}{\lambda}"),
        (7, r"\rho=\lambda/\mu", r"\rho=\lambda/\theta"),
        (14, r"\sum_{j=0}^\infty", r"\sum_{j=1}^\infty"),
    ],
)
def test_a_slip_is_blamed_on_its_own_line_alone(folder, line, old, new):
    lines = (EXAMPLES / "vacations.tex").read_text().split("\n")
    assert old in lines[line - 1]
    lines[line - 1] = lines[line - 1].replace(old, new)
    document = read_document(str(written(folder, "\n".join(lines))))
    found = rulings(document, links_of(document), Cache(is_on=False))
    assert [at.place.line for at, x in found.items() if x.answer.verdict == "refuted"] == [line]


@pytest.mark.parametrize(
    ("text", "verdict", "words"),
    [
        (r"\[ (\lambda+\theta) p_{0,j} = \lambda p_{0,j-1} \]", "supported", "lacks a range"),
        (r"\[ p_{0,j} = \lambda p_{0,\theta} \]", "refuted", "in the model at"),
        (r"They are equally good where \[ L = \lambda/\mu + \theta^3 \]", "unknown", "'where'"),
        (r"\[ W = L/\lambda + \tau \]", "unknown", "let W = "),
        (r"\[ p_{0,0}'(t) = -\lambda p_{0,0}(t) + \mu p_{1,1} \]", "unknown", "the time t"),
        (
            r"If $\theta = \mu$, \[ L = \frac{\lambda}{\mu-\lambda} + \lambda/\mu \]",
            "supported",
            "case",
        ),
        (r"As $\theta \to \infty$, \[ L = \frac{\lambda}{\mu-\lambda} \]", "unknown", "a limit"),
        (r"Take $\lambda=1$, $\mu=4$, $\theta=1$. Then \[ L = 1.33 \]", "supported", "case"),
        (r"Take $\lambda=1$, $\mu=4$, $\theta=1$. Then \[ L = 1.43 \]", "refuted", "left 29/300"),
        (r"With rates $\lambda$, $\mu$, $\theta$ of the table, \[ L = 7 \]", "unknown", "example"),
    ],
)
def test_ranges_cases_and_missing_names(folder, text, verdict, words):
    answer = answers(written(folder, HEAD + text))[4]
    assert answer.verdict == verdict
    assert words in answer.evidence


def test_a_wrong_middle_of_a_chain_is_one_slip(folder):
    text = f"\\begin{{align}} L &= 1 + {MEAN} \\\\\n &= {MEAN} \\end{{align}}"
    found = answers(written(folder, HEAD + text))
    assert [found[4].verdict, found[5].verdict] == ["refuted", "supported"]


def test_a_section_on_another_queue_gets_warnings_only(folder):
    text = "\\section{Two servers}\n\\[ L = \\frac{4\\lambda\\mu}{4\\mu^2 - \\lambda^2} \\]\n"
    text += "\\[ p_{0,0} = \\frac{2\\mu - \\lambda}{2\\mu + \\lambda} \\]"
    found = answers(written(folder, HEAD + text))
    assert lines_with("unknown", found) == [5, 6]
    assert all("others under this heading" in answer.warning for answer in found.values())


@pytest.mark.parametrize(("value", "status"), [("E[n]", "agrees"), ("E[n] + 1", "fails")])
def test_a_limit_of_means_has_a_value(value, status):
    model = read_model(EXAMPLES / "unbounded" / "vacations.toml")
    scope, claim = (
        Scope().modelling(model)[0].reading(f"Limit((1 - E[z^n])/(1 - z), z, 1) = {value}")
    )
    found = Valuation(model, model.rates, clock.now() + 10).finding(scope.meaning(claim))
    assert found.status == status
    assert float(found.left) == pytest.approx(3)


def test_comments_may_come_from_a_file_of_macros(folder):
    (notes := folder / "unbounded" / "notes.tex").write_text(HEAD.replace("unbounded/", ""))
    assert answers(written(folder, f"\\[ L = {MEAN} \\]"), [str(notes)])[1].verdict == "supported"


@pytest.mark.parametrize(
    ("comment", "message"),
    [("model gone.toml", "line 4: cannot read"), ("let q_n = P[n = n]", "line 4: .* rename")],
)
def test_a_bad_comment_is_named(folder, comment, message):
    with pytest.raises(InputError, match=message):
        answers(written(folder, f"{HEAD}% symq: {comment}\n\\[ L = 1 \\]"))


def test_the_page_opens_with_the_slip_and_marks_its_token(folder):
    text = "\\section{The mean <b>}\nLet $\\rho = \\lambda/\\mu$.\n"
    text += r"\begin{equation}\label{eq:L} L = \frac{\rho}{1+\rho} + \lambda/\theta \end{equation}"
    page = html_page(
        {"paper": list(check_manuscript(str(written(folder, HEAD + text)), seconds=0))}
    )
    findings, _, rest = page.partition("<h2>The text</h2>")
    assert "(eq:L)" in findings
    assert findings.count('class="edited"') == 1
    assert 'class="edited"><mo>+</mo>' in findings
    assert "<h3>The mean &lt;b&gt;</h3>" in rest
    assert "<summary>1 definition</summary>" in rest
