"""One HTML page with the formulas in MathML and their verdicts. It loads and runs nothing."""

import re
from collections.abc import Iterator, Mapping, Sequence
from html import escape, unescape
from itertools import groupby
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from symq.manuscripts.checking import Result
from symq.manuscripts.report import WORDS, details, reasons, tally
from symq.manuscripts.source.document import Formula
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
_WORST_FIRST = ("refuted", "unknown", "supported", "proved", "cited")
_STYLE = """
:root { color-scheme: light dark; }
.refuted { --verdict: #c62828; } .proved { --verdict: #2e7d32; } .supported { --verdict: #1769aa; }
.cited { --verdict: #777; } .unknown { --verdict: #a86500; }
body { font: 16px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; }
h1 { font-size: 1.4rem; overflow-wrap: anywhere; } h2 { font-size: 1.15rem; margin-top: 2rem; }
section { border-left: 4px solid var(--verdict); padding: .1rem 1rem; margin: 1rem 0; }
section.refuted { background: #c6282812; } b { color: var(--verdict); }
.formula { overflow-x: auto; overflow-y: hidden; padding: .5rem 0; font-size: 1.15rem; }
math[display] { width: max-content; } mtd { padding: .2rem .1rem; }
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
    yield f"<h1>{escape(path)}</h1>\n<p>{tally(results)}.</p>\n<ul>"
    yield from (f"<li>{n} not checked: {escape(reason)}</li>" for reason, n in reasons(results))
    yield "</ul>"
    groups = [list(group) for _, group in groupby(results, key=lambda each: id(each.formula))]
    slips = [
        f'<li><a href="#{anchor}-{index}">{escape(each.place.file)}:{each.place.line}</a>: '
        f"{escape(each.answer.mend or each.answer.evidence)}</li>"
        for index, group in enumerate(groups)
        for each in group
        if each.answer.verdict == "refuted"
    ]
    if slips:
        yield from ("<h2>Slips</h2>\n<ul>", *slips, "</ul>")
    yield "<h2>All formulas</h2>"
    for index, group in enumerate(groups):
        worst = min((each.answer.verdict for each in group), key=_WORST_FIRST.index)
        formula = group[0].formula
        yield f'<section class="{worst}" id="{anchor}-{index}">'
        yield f'<p class="place">{escape(formula.place.file)}:{formula.place.line}</p>'
        yield f'<div class="formula">{_typeset(formula)}</div>'
        yield from map(_verdict, group)
        yield "</section>"


def _verdict(result: Result) -> str:
    verdict = result.answer.verdict
    rows = "".join(f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in details(result))
    return (
        f'<p>Line {result.place.line}, <b class="{verdict}">{WORDS[verdict]}</b>: '
        f"{escape(result.answer.evidence)}</p><dl>{rows}</dl>"
    )


def _typeset(formula: Formula) -> str:
    latex = written(_visible(formula.tokens))
    has_rows = "&" in latex or "\\\\" in latex
    try:
        if len(latex) <= LONGEST_TYPESET and not formula.fault:
            source = rf"\begin{{matrix}}{latex}\end{{matrix}}" if has_rows else latex
            markup = _markup(convert_to_element(source, display="block"))
            return markup.replace("<mtable", '<mtable class="rows"')
    except Exception:  # the converter has many errors and no base for them
        pass
    return f"<code>{escape(latex[:LONGEST_TYPESET])}</code>"


def _visible(tokens: Sequence[Token]) -> Iterator[Token]:
    stream = Stream(tokens)
    for token in stream:
        edge = "begin" if token.environment("begin") else "end"
        if token.text in (r"\label", r"\tag"):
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
    text = escape(unescape(element.text or ""))
    return f"<{tag}{attributes}>{text}{''.join(map(_markup, element))}</{tag}>"
