"""One HTML page with the formulas in MathML and their verdicts. It loads and runs nothing."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from html import escape, unescape
from itertools import groupby
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from symq.manuscripts.checking import Result
from symq.manuscripts.marking import edited_places
from symq.manuscripts.report import WORDS, details, is_finding, reasons, tally
from symq.manuscripts.source.document import Place
from symq.manuscripts.source.tokens import Stream, Token, written

LONGEST_TYPESET = 5000  # characters
_TAGS = re.compile(
    "math|mrow|mi|mn|mo|mtext|mspace|mfrac|msqrt|mroot|mstyle|mpadded|mphantom|msub|msup|msubsup|"
    "munder|mover|munderover|mtable|mtr|mtd"
)
_ATTRIBUTES = re.compile(
    "display|displaystyle|mathvariant|stretchy|fence|form|linethickness|width|minsize|maxsize|"
    "accent|movablelimits|scriptlevel|[lr]space"
)
_SILENT = {r"\nonumber", r"\notag", r"\qedhere", r"\ensuremath", r"\xspace", r"\allowbreak"}
_LABELS = (r"\label", r"\tag")
_MARK = "edited"  # the name of a colour, by which the marks pass through the converter
_WORST_FIRST = ("refuted", "warning", "unknown", "supported", "proved", "cited")
_STYLE = """
:root { color-scheme: light dark; }
.refuted { --verdict: #c62828; } .proved { --verdict: #2e7d32; } .supported { --verdict: #1769aa; }
.cited, .unknown { --verdict: #777; } .warning { --verdict: #b26a00; }
body { font: 16px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; }
h1 { font-size: 1.4rem; overflow-wrap: anywhere; } h2 { font-size: 1.15rem; margin-top: 2rem; }
section { border-left: 4px solid var(--verdict); padding: .1rem 1rem; margin: 1rem 0; }
section.refuted { background: #c6282812; } section.warning { background: #b26a0012; }
b { color: var(--verdict); } b.label { color: inherit; } summary { cursor: pointer; }
details.cited > summary { opacity: .7; } h3, h4 { margin: 1.6rem 0 .4rem; }
.edited { color: #000; background: #ffd54f; outline: 2px solid #ffd54f; }
.formula { overflow-x: auto; overflow-y: hidden; padding: .5rem 0; font-size: 1.15rem; }
math[display=block] { width: max-content; } mtd { padding: .2rem .1rem; }
.rows > mtr > mtd { text-align: left; math-style: normal; }
.rows > mtr > mtd:nth-child(odd):not(:last-child) { text-align: right; text-align: -webkit-right; }
.place, dt { opacity: .7; font-size: .85rem; } p { margin: .3rem 0; overflow-wrap: anywhere; }
dl { display: grid; grid-template-columns: 6rem 1fr; margin: 0 0 .6rem 1rem; }
dd { margin: 0; font: .85rem/1.6 ui-monospace, monospace; overflow-wrap: anywhere; }
"""


def html_page(manuscripts: Mapping[str, Sequence[Result]]) -> str:
    title = escape(", ".join(manuscripts))
    head = (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
        "style-src 'unsafe-inline'\">\n"
        f"<title>symq check {title}</title>\n<style>{_STYLE}</style>"
    )
    parts = ("\n".join(_manuscript(*x, f"m{index}")) for index, x in enumerate(manuscripts.items()))
    return "\n".join([head, *parts, "</html>\n"])


def _manuscript(path: str, results: Sequence[Result], anchor: str) -> Iterator[str]:
    """Each run of results has one formula, and is known by its place among the runs."""
    runs = [list(run) for _, run in groupby(results, key=lambda each: id(each.formula))]
    yield f"<h1>{escape(path)}</h1>\n<p>{tally(results)}.</p>\n<h2>Slips and warnings</h2>"
    found = [(each, run, i) for i, run in enumerate(runs) for each in run if is_finding(each)]
    for each, run, index in sorted(found, key=lambda x: _WORST_FIRST.index(_kind(x[0]))):
        titles = " \N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK} ".join(
            filter(None, map(_title, each.place.headings))
        )
        yield f'<section class="{_kind(each)}"><p class="place">{titles} '
        yield f'<a href="#{anchor}-{index}">{_place(each.place, _labels(run, each))}</a></p>'
        yield f"{_typeset(run, [each])}{_verdict(each)}</section>"
    if not found:
        yield "<p>None were found.</p>"
    if counts := reasons(results):
        yield "<h2>What was not checked</h2>\n<ul>"
        yield from (f"<li>{count}: {escape(reason)}</li>" for reason, count in counts)
        yield "</ul>"
    yield "<h2>The text</h2>"
    yield from _text(runs, anchor)


def _text(runs: Sequence[Sequence[Result]], anchor: str) -> Iterator[str]:
    last: tuple[str, ...] = ()
    for headings, part in groupby(enumerate(runs), key=lambda x: x[1][0].place.headings):
        for level, title in enumerate(headings):
            if title and headings[: level + 1] != last[: level + 1]:
                yield f"<h{level + 3}>{_title(title)}</h{level + 3}>"
        last = headings
        for is_given, numbered in groupby(part, key=lambda x: _worst(x[1]) == "cited"):
            sections = [_section(run, f"{anchor}-{index}") for index, run in numbered]
            if is_given:
                count = f"{len(sections)} definition{'s' * (len(sections) > 1)}"
                sections = [
                    f'<details class="cited"><summary>{count}</summary>',
                    *sections,
                    "</details>",
                ]
            yield from sections


def _section(run: Sequence[Result], anchor: str) -> str:
    place = _place(run[0].formula.place, _labels(run))
    head = f'<section class="{_worst(run)}" id="{anchor}"><p class="place">{place}</p>'
    return f"{head}{_typeset(run, run)}{''.join(map(_verdict, run))}</section>"


def _kind(result: Result) -> str:
    verdict = result.answer.verdict
    return "warning" if verdict != "refuted" and is_finding(result) else verdict


def _worst(run: Sequence[Result]) -> str:
    return min(map(_kind, run), key=_WORST_FIRST.index)


def _verdict(result: Result) -> str:
    """The evidence is folded away, unless there is something to mend."""
    answer, kind = result.answer, _kind(result)
    word = (
        "warning"
        if answer.warning
        else "not confirmed"
        if result.is_missed
        else WORDS[answer.verdict]
    )
    rows = [("evidence", answer.warning or answer.evidence), *details(result)]
    listing = "".join(
        f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in rows if text != answer.mend
    )
    gist = escape(answer.mend or answer.reason)
    return (
        f"<details{' open' * is_finding(result)}><summary>Line {result.place.line}: "
        f'<b class="{kind}">{word}</b>{gist and "; "}{gist}</summary><dl>{listing}</dl></details>'
    )


def _place(place: Place, labels: Sequence[str]) -> str:
    return (
        "".join(f'<b class="label">({escape(x)})</b> ' for x in labels)
        + f"{escape(place.file)}:{place.line}"
    )


def _labels(run: Sequence[Result], result: Result | None = None) -> list[str]:
    """Those of the formula, or of the rows of one link if it has several."""
    tokens = run[0].formula.tokens
    places = [i for i, token in enumerate(tokens) if token.text in _LABELS]
    if result and places[1:]:
        places = [i for i in places if i in _span(run, result)]
    streams = (Stream(tokens[i + 1 + (written(tokens[i + 1 : i + 2]) == "*") :]) for i in places)
    return [written(stream.argument()) for stream in streams]


def _span(run: Sequence[Result], result: Result) -> range:
    """The places of the tokens from the link's first line to that of the next link."""
    lines = [token.line for token in result.formula.tokens]
    first, line = sorted((result.left_line or result.place.line, result.place.line))
    later = [
        x.left_line if x.left_line > line else x.place.line for x in run if x.place.line > line
    ]
    return range(bisect_left(lines, first), bisect_left(lines, min(later)) if later else len(lines))


def _title(latex: str) -> str:
    parts = re.sub(r"\\label\{.*?\}", "", latex).split("$")
    words = (escape(re.sub(r"\\[A-Za-z]+|[\\{}]", "", x).replace("~", " ")) for x in parts)
    return "".join(
        _math(x, "inline") if i % 2 else text
        for i, (x, text) in enumerate(zip(parts, words, strict=True))
    )


def _typeset(run: Sequence[Result], marked: Sequence[Result]) -> str:
    formula, edited = run[0].formula, set[int]()
    for each in marked:
        span = _span(run, each)
        tokens = formula.tokens[span.start : span.stop]
        edited |= {span[i] for i in edited_places(tokens, each.answer.reading, each.answer.mend)}
    tokens = [
        x._replace(text=rf"{{\color{{{_MARK}}}{x.text}}}") if i in edited else x
        for i, x in enumerate(formula.tokens)
    ]
    latex = written(_visible(tokens))
    if formula.fault or len(latex) > LONGEST_TYPESET:
        return f"<code>{escape(written(formula.tokens)[:LONGEST_TYPESET])}</code>"
    return f'<div class="formula">{_math(latex, "block")}</div>'


def _math(latex: str, display: str) -> str:
    has_rows = "&" in latex or "\\\\" in latex
    try:
        source = rf"\begin{{matrix}}{latex}\end{{matrix}}" if has_rows else latex
        markup = _markup(convert_to_element(source, display=display))
    except Exception:  # the converter has many errors and no base for them
        return f"<code>{escape(latex)}</code>"
    return markup.replace("<mtable", '<mtable class="rows"')


def _visible(tokens: Sequence[Token]) -> Iterator[Token]:
    stream = Stream(tokens)
    for token in stream:
        edge = "begin" if token.environment("begin") else "end"
        if token.text in _LABELS:
            stream.take("*")
            stream.argument()
        elif token.environment(edge) in ("aligned", "split", "gathered"):
            yield Token(rf"\{edge}{{matrix}}")
        elif token.text not in _SILENT:
            yield token


def _markup(element: Element) -> str:
    """Only MathML's own tags and attributes pass, so the author's text stays text."""
    tag = element.tag if _TAGS.fullmatch(element.tag) else "mrow"
    attributes = "".join(
        f' {key}="{escape(value)}"' for key, value in element.items() if _ATTRIBUTES.fullmatch(key)
    )
    if element.get("mathcolor") == _MARK:
        attributes += ' class="edited"'
    text = escape(unescape(element.text or ""))
    return f"<{tag}{attributes}>{text}{''.join(map(_markup, element))}</{tag}>"
