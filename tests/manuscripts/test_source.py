"""Files, macros, encodings and Markdown."""

import pytest

from symq import InputError
from symq.errors import InputWarning
from symq.manuscripts.checking import check_manuscript
from symq.manuscripts.source import document
from symq.manuscripts.source.document import Formula, read_document
from symq.manuscripts.source.tokens import written


def formulas(folder, files, macros=()):
    """Of the first file, as (line, LaTeX)."""
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    items = read_document(str(folder / next(iter(files))), [str(folder / m) for m in macros]).items
    return [(x.place.line, written(x.tokens)) for x in items if isinstance(x, Formula)]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        (r"\newcommand{\f}[2][1]{#1+#2} $\f{a} \f[b]c$", "1+a b+c"),
        (r"\def\p(#1,#2){#2-#1} $\p(a,b)$", "b-a"),
        (r"\newcommand\be{\begin{equation}}\def\ee{\end{equation}} \be x \ee", "x"),
        (r"\let\old\mu \renewcommand{\mu}{2\old} $\mu$", r"2\mu"),
        (r"\DeclarePairedDelimiter\ab{|}{|} $\ab*{x}$", r"\left| x\right|"),
        (r"\NewDocumentCommand{\g}{O{2} m}{#2^#1} $\g{x}$", "x^2"),
        (r"\newenvironment{eq}{\[}{\]} \begin{eq}x\end{eq}", "x"),
        (r"\newcommand{\hide}[1]{} \hide{$1=2$} $x$", "x"),
        ("\\iffalse $1=2$ \\fi % $3=4$\n\\verb|$5$| \\$ $x$", "x"),
        (r"\begin{verbatim} $1=2$ \end{verbatim} \(x\) \end{document} $y$", "x"),
        (r"$x \text{ if $y$}$", r"x \text{ if $y$}"),
    ],
)
def test_macros_and_what_is_no_formula(tmp_path, text, meant):
    assert [latex for _, latex in formulas(tmp_path, {"a.tex": text})] == [meant]


def test_included_files_and_styles(tmp_path):
    files = {
        "main.tex": "\\documentclass{book}\\usepackage{amsmath,mine}\n\\input{parts/one}\n$\\r$",
        "mine.sty": r"\newcommand{\r}{\rho}",
        "parts/one.tex": "\n\n\n$\\r^2$",
    }
    assert formulas(tmp_path, files) == [(4, r"\rho^2"), (3, r"\rho")]


@pytest.mark.parametrize(
    "others",
    [
        {"main.tex": r"\documentclass{book}\def\r{\rho}\begin{document}$z$\include{parts/one}"},
        {"macros.tex": r"\def\r{\rho}"},
    ],
)
def test_a_chapter_finds_its_preamble(tmp_path, others):
    assert formulas(tmp_path, {"parts/one.tex": r"$\r$"} | others) == [(1, r"\rho")]


def test_macros_can_be_given(tmp_path):
    files = {"one.tex": r"$\r$", "x.sty": r"\def\r{\rho}"}
    assert formulas(tmp_path, files, macros=["x.sty"]) == [(1, r"\rho")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251", "koi8-r"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    text = f"Загрузка системы{end}{end}равна $a = b$.".encode(encoding)
    assert formulas(tmp_path, {"a.tex": text}) == [(3, "a = b")]


def test_markdown_keeps_its_lines_and_drops_code_and_prices(tmp_path):
    text = (
        "# Title\nIt costs $5 or $6, 10% more: $a$ and `$b$`.\n"
        "```{r}\nx$y + z$w\n```\n<!-- $c$\n-->\n"
        "````{note}\n```{math}\n:label: one\nd\n```\n````\n{math}`f` \\[\\EE\\]\n> $$\n> g\n> $$"
    )
    files = {"a.md": text, "_config.yml": '  "EE" : "\\\\mathbb{E}"'}
    expected = [(2, "a"), (9, "d"), (14, "f"), (14, r"\mathbb{E}"), (15, "g")]
    assert formulas(tmp_path, files) == expected


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.tex": "\\def\\x{\\y}\\def\\y{1\\x}\n$\\x$"}, r"a.tex, line 2: the macro \\[xy] exp"),
        ({"a.tex": r"\def\x#1{\x{#1#1}} $\x a$"}, r"the macro \\x grows past"),
        ({"a.tex": r"\input{b}", "b.tex": "\n\\input a "}, r"b.tex, line 2: .*a.tex -> b.tex -> a"),
        ({"a.tex": b"PK\x03\x04"}, "is a workbook or an archive"),
    ],
)
def test_loops_get_a_message(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        formulas(tmp_path, files)


def test_the_limit_counts_all_files(tmp_path, monkeypatch):
    monkeypatch.setattr(document, "MAX_CHARACTERS", 5000)
    with pytest.raises(InputError, match="more than 5,000 characters"):
        formulas(tmp_path, {"a.tex": r"\input{b}" * 3, "b.tex": "x" * 1000})


def test_a_missing_file_or_dollar_costs_only_itself(tmp_path):
    (path := tmp_path / "a.tex").write_text("\\input{gone} $a = b\n\n$1 + 1 = 3$")
    with pytest.warns(InputWarning, match="line 1: gone was not found"):
        found = [(x.place.line, x.answer.verdict) for x in check_manuscript(str(path), seconds=0)]
    assert found == [(1, "unknown"), (3, "refuted")]
