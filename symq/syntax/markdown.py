"""Text for the Markdown that notebooks display."""

import re


def markdown_text(text: str) -> str:
    """`text` on one line, with nothing that Markdown, HTML or MathJax would obey."""
    return re.sub(
        r"[\\`*_{}\[\]<>#|$&~!]", lambda found: f"&#{ord(found[0])};", " ".join(text.split())
    ).replace("&#36;", "<span>&#36;</span>")
