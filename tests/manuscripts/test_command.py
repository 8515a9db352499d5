"""`symq check paper.tex` and `symq prove` with LaTeX, as a user meets them."""

import json
import re
from html.parser import HTMLParser

import pytest

from symq.cli.main import run
from symq.proof.run import worker

PAPER = (
    "Let $b = 2a$.\n\\[ y = a + b = 3a \\]\n\\[ z = (a+1)^2 = a^2 + a + 1 \\]\n$\\|v\\| + 1 = w$\n"
)


@pytest.fixture
def symq(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SYMQ_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "paper.tex").write_text(PAPER)
    return lambda *arguments: (run(arguments), *capsys.readouterr())


def test_the_report_reads_like_a_compilers(symq):
    status, out, _ = symq("check", "paper.tex")
    assert status == 1
    assert re.match(r"paper.tex:3: error: slip: at a = \S+: left \S+, right \S+\n", out)
    assert "likely mend  on the right, write a^2 + 2*a for a^2 + a" in out
    assert "6 links: 1 slip, 1 proved, 0 supported, 3 taken as given, 1 not checked" in out
    assert "1 not checked: the notation was not understood" in out


def test_lines_and_statuses(symq):
    status, out, _ = symq("check", "paper.tex", "--lines", "2..2", "--format", "jsonl", "--strict")
    row = json.loads(out.splitlines()[-1])
    assert status == 0
    assert (row["file"], row["line"], row["reading"]) == ("paper.tex", 2, "a + b = 3*a")
    assert (row["verdict"], row["rests_on"]) == ("proved", ["paper.tex:1"])
    assert symq("check", "paper.tex", "--lines", "4..9")[0] == 0
    assert symq("check", "paper.tex", "--lines", "4..9", "--strict")[0] == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gone.tex", "cannot read gone.tex"),
        ("paper.tex --lines 5..2", "bad lines"),
        ("paper.tex --macros gone.sty", "cannot read gone.sty"),
        ("paper.tex loss_systems", "check them apart"),
        ("paper.tex --format text -o paper.tex", "would overwrite"),
        ("loss_systems --format html", "are for manuscripts"),
    ],
)
def test_bad_input(symq, arguments, message):
    status, _, err = symq("check", *arguments.split())
    assert status == 2
    assert message in err


def test_only_what_an_edit_changed_is_asked_again(symq, tmp_path, monkeypatch):
    symq("check", "paper.tex")
    asked, ask = [], worker.ask
    monkeypatch.setattr(worker, "ask", lambda *given: asked.append(given) or ask(*given))
    (tmp_path / "paper.tex").write_text("A new line.\n" + PAPER.replace("+ a + 1", "+ 3a + 1"))
    out = symq("check", "paper.tex")[1]
    assert len(asked) == 1
    assert "paper.tex:4: error" in out
    for file in (tmp_path / "cache").rglob("*.json"):
        file.write_text('{"verdict": ')
    assert symq("check", "paper.tex")[1] == out
    asked.clear()
    assert symq("check", "paper.tex", "--no-cache")[1] == out
    assert len(asked) > 1


def test_the_page_is_typeset_and_keeps_text_as_text(symq, tmp_path):
    hostile = r"$a<b+c+d \text{<script>x</script>} = \href{javascript:x}{y} \style{color:red}{z}$"
    (tmp_path / "paper.tex").write_text(PAPER + hostile)
    assert symq("check", "paper.tex", "-o", "page.html")[0] == 1
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert {"math", "msup"} <= {tag for tag, _ in tags}
    assert not {"script", "link", "img"} & {tag for tag, _ in tags}
    assert all(found.get("href", "#")[0] == "#" and "style" not in found for _, found in tags)
    assert ("section", {"class": "refuted", "id": "m0-2"}) in tags


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (
            (r"\sum_{k=0}^\infty \rho^k = \frac{1}{1-\rho}", "-a", r"0 < \rho < 1"),
            0,
            "read as Sum(",
        ),
        ((r"$$\frac{x}{x} = 1$$",), 1, "holds if x != 0"),
        ((r"\sqrt{x^2} = x, \quad x \ge 0",), 0, "if x >= 0"),
        ((r"\|x\| = 1",), 2, r"cannot read \|"),
    ],
)
def test_prove_takes_latex(symq, arguments, status, text):
    found, out, err = symq("prove", *arguments)
    assert found == status
    assert text in out + err
