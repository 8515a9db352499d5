"""Markdown, MyST and R Markdown as the LaTeX that has the same formulas on the same lines."""

import re

_FENCE = re.compile(r"[\s>]*(`{3,}|~{3,})\s*(.*)")
_MATH_FENCE = re.compile(r"\{?math\}?(\s|$)")
# A MyST directive or a bookdown theorem holds prose, unless it is one of these.
_CODE = re.compile(
    r"(?i)\{(code\S*|r|python|julia|bash|sh|ojs|sql|cpp|stan|tikz|raw|=html|\.\w+|eval-rst|"
    r"literalinclude|mermaid|jupyter\S*|ipython\S*|sourcecode)[\s,}]"
)
_BLOCK = re.compile(r"\s*(?:`{3,}|:{3,})\s*\{?\.?(?:prf:)?(exercise|example|question|problem)")
_HEADING = re.compile(r" {0,3}(#{1,6})\s")
_PART = re.compile(r"[\s*_]*\(?(?:[a-h]|[ivx]{1,4})\)[*_]*\s")  # of a problem, as (b)
_MATH_ENVIRONMENT = r"equation|align|alignat|flalign|gather|multline|eqnarray"
_SPECIAL = re.compile(
    r"(?P<comment><!--.*?(?:-->|\Z))"
    r"|\{math\}`(?P<role>[^`\n]+)`|\$`(?P<quoted>[^`\n]+)`\$"
    r"|(?P<code>(?P<ticks>`+)[^`\n]+(?P=ticks))"
    r"|(?P<math>\$\$(?:(?!\n\s*\n\s*\n).){1,20000}?\$\$"
    r"|\\\[(?:(?!\n\s*\n).){1,20000}?\\\]|\\\((?:(?!\n\s*\n).){1,20000}?\\\)"
    rf"|\\begin\{{(?P<name>(?:{_MATH_ENVIRONMENT})\*?)\}}.{{1,20000}}?\\end\{{(?P=name)\}}"
    r"|\$(?![\s$])(?:\\.|[^$\\\n]|\n(?!\s*\n))+?(?<!\s)\$(?!\d)"
    r"|\$ [^$\n]*[\\=^_][^$\n]* \$"
    r"|\\(?:(?:re)?newcommand|providecommand|def|DeclareMathOperator)\b[^\n]*)"
    r"|\\[$%]|[$%]|\\(?!section\{\}|subsection\{\}|begin\{example\})",
    re.DOTALL,
)


def as_latex(markdown: str) -> str:
    return _SPECIAL.sub(_translated, "\n".join(_without_code(markdown.split("\n"))))


def _without_code(lines: list[str]) -> list[str]:
    result = []
    closer, is_math = "", False
    directives: list[str] = []  # the fences of those that are open
    for line in lines:
        fence = _FENCE.fullmatch(line)
        if closer:
            if fence and fence[1].startswith(closer) and not fence[2]:
                closer, line = "", "$$" * is_math
            elif not is_math or not line.strip() or re.match(r"\s*:\w+:", line):
                line = "%" * is_math
        elif fence and "`" not in fence[2]:
            is_math = bool(_MATH_FENCE.match(fence[2]))
            if not is_math and fence[2].startswith("{") and not _CODE.match(fence[2]):
                directives.append(fence[1])
            elif not fence[2] and directives[-1:] == [fence[1]]:
                directives.pop()
            else:
                closer = fence[1]
            line = r"\begin{example}" if _BLOCK.match(line) else "$$" * is_math
        elif _BLOCK.match(line):
            line = r"\begin{example}"
        elif heading := _HEADING.match(line):
            line = (r"\section{}" if len(heading[1]) < 3 else r"\subsection{}") + line
        elif _PART.match(line):
            line = r"\subsection{}" + line
        result.append(re.sub(r"^\s*(> ?)+(?=\s|$)", "", line) if line.startswith(">") else line)
    return result


def _translated(match: re.Match[str]) -> str:
    if comment := match["comment"]:
        text = " ".join(comment[4:].removesuffix("-->").split())
        return rf"\symq{{{text[5:]}}}" * text.startswith("symq:") + "\n" * comment.count("\n")
    if inline := match["role"] or match["quoted"]:
        return f"${inline}$"
    if match["code"]:
        return " "
    if math := match["math"]:
        # What a program puts into a formula is not known, and a bare % is meant as a sign.
        return re.sub(r"(?<=\d)%", r"\\%", re.sub(r"`[^`]*`", r"\\computed ", math))
    return " "
