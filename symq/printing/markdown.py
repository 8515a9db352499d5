"""Text and formulas for the Markdown that notebooks display."""

import re
from collections.abc import Iterable
from dataclasses import replace

from symq.printing.latex import Printer
from symq.syntax.tree import Node


def markdown_text(text: str) -> str:
    """`text` on one line, with nothing that Markdown, HTML or MathJax would obey."""
    line = re.sub(r"\s+", " ", text)
    escaped = re.sub(r"[\\`*_{}\[\]<>#|$&~!]", lambda found: f"&#{ord(found[0])};", line)
    return escaped.replace("&#36;", "<span>&#36;</span>")


def markdown_formula(statement: Node, printer: Printer) -> str:
    """A formula that may stand in a table, where a bar would end the cell."""
    latex = printer.statement(statement).unbroken.replace("|", r"\vert ").strip()
    return f"${latex}$" if printer.inline else rf"$\displaystyle {latex}$"


def markdown_sentence(parts: Iterable[str | Node], printer: Printer) -> str:
    """Words and inline formulas."""
    inline = replace(printer, inline=True)
    return "".join(
        markdown_text(part) if isinstance(part, str) else markdown_formula(part, inline)
        for part in parts
    )
