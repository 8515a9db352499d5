"""Lines that fail in the model because they are meant for other rates, or for another queue."""

from pathlib import Path

import pytest

from symq.manuscripts.links import links_of
from symq.manuscripts.modelled.answering import rulings
from symq.manuscripts.source.document import read_document
from symq.proof.run.cache import Cache

MODEL = Path(__file__).parent.parent.parent / "examples" / "unbounded" / "vacations.toml"
HEAD = r"""% symq: model vacations.toml
% symq: let p_{i,j} = P[on = i and n = j]
% symq: let L = E[n]
Vacations end at the rate $\theta$.
"""
MEAN = r"\[ L = \frac{\lambda}{\mu - \lambda} + \frac{\lambda}{\theta} \]"
EMPTY = r"\[ p_{0,0} = \frac{\theta(\mu - \lambda)}{\mu(\lambda + \theta)} \]"


@pytest.fixture
def answers(tmp_path):
    """The answer on each of the given lines that has one, by its place among them."""
    (tmp_path / MODEL.name).write_text(MODEL.read_text())

    def on(*lines):
        (path := tmp_path / "paper.tex").write_text(HEAD + "\n".join(lines))
        document = read_document(str(path))
        found = rulings(document, links_of(document), Cache(is_on=False))
        return {at.place.line - 5: ruling.answer for at, ruling in found.items()}

    return on


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (r"Short rests give \[ p_{0,0} = 1 - \lambda/\mu \]", "holds at theta = 1000000000000"),
        (r"Like means give \[ p_{0,0} = \frac{\mu-\lambda}{\mu+\lambda} \]", "at mu = theta"),
        (r"Constant times give \[ L = \frac{\lambda^2}{2\mu(\mu-\lambda)} \]", "lacks theta"),
    ],
)
def test_a_case_in_words_alone_is_a_warning(answers, line, reason):
    answer = answers(line)[0]
    assert answer.verdict == "unknown"
    assert reason in answer.warning


def test_a_case_of_an_earlier_formula_is_no_finding(answers):
    answer = answers(MEAN, r"Short rests give \[ L = \frac{\lambda}{\mu - \lambda} \]")[1]
    assert (answer.verdict, answer.warning) == ("unknown", "")


def test_a_second_value_is_a_slip_only_if_an_edit_mends_it(answers):
    posed = r"The costs balance at \[ L = \frac{\theta^3 + \mu^3}{\lambda^3} \]"
    found = answers(MEAN, EMPTY, posed, MEAN.replace("+", "-"))
    assert "line 5 has the general value" in found[2].warning
    assert found[3].verdict == "refuted"


def test_a_section_that_changes_two_equations_is_on_another_queue(answers):
    same = r"\[ (\lambda+\theta) p_{0,j} = \lambda p_{0,j-1}, \quad j \ge 1 \]"
    first = (r"\section{One}", r"\[ \lambda p_{0,0} = \mu p_{1,1} \]", same, MEAN)
    second = (r"\section{Two}", r"\[ 2\lambda p_{0,0} = \mu p_{1,1} \]", same)
    assert answers(*first, *second)[5].verdict == "refuted"
    found = answers(*first, *second, MEAN.replace(r"{\theta}", r"{2\theta}"))
    assert all("others under this heading" in found[line].warning for line in (5, 7))


def test_a_posed_equation_does_not_hide_the_slip_of_a_definition(answers):
    found = answers(
        r"Put $a = \lambda/(\lambda - \theta)$.",
        r"\[ p_{0,1} = a p_{0,0} \]",
        r"\[ p_{0,2} = a^2 p_{0,0} \]",
        r"\[ p_{0,3} = a^3 p_{0,0} \]",
        r"The costs balance at \[ L = a^5 \mu/\theta \]",
    )
    assert [line for line, x in found.items() if x.verdict == "refuted"] == [0]
    assert "lambda + theta" in found[0].mend


@pytest.mark.parametrize(("power", "verdict"), [("j", "supported"), ("j-1", "refuted")])
def test_each_branch_of_cases_must_hold_somewhere(answers, power, verdict):
    term = r"(\lambda/(\lambda+\theta))^{%s} p_{0,0}"
    cases = rf"{term % 'j'} & j \le 2 \\ {term % power} & j > 2"
    assert (
        answers(rf"\[ p_{{0,j}} = \begin{{cases}} {cases} \end{{cases}} \]")[0].verdict == verdict
    )


@pytest.mark.parametrize(
    ("indices", "verdict"),
    [
        (r"j &= 1, \dots, 4", "supported"),
        (r"j &= 0, \dots, 4", "refuted"),
        (r"j = 1, 2, \dots, 4, N + 1, \dots", "supported"),
    ],
)
def test_a_list_of_indices_is_a_range(answers, indices, verdict):
    row = rf"(\lambda+\theta) p_{{0,j}} &= \lambda p_{{0,j-1}}, & {indices}"
    answer = answers(rf"\begin{{align}} {row} \end{{align}}")[0]
    assert answer.verdict == verdict
    assert "lacks a range" not in answer.evidence


def test_a_case_in_which_both_sides_vanish_excuses_nothing(answers):
    assert (
        answers(r"\[ p_{1,3} = \frac{7\lambda^3}{\mu^3} p_{1,1} p_{0,1} \]")[0].verdict == "refuted"
    )
