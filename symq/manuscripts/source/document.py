"""Scan a manuscript and the files that it includes for formulas and `% symq:` comments."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from symq.errors import InputError
from symq.io.files import decode_file, file_name, line_error
from symq.manuscripts.source import preambles
from symq.manuscripts.source.macros import DEFINERS, Macros
from symq.manuscripts.source.markdown import as_latex
from symq.manuscripts.source.strays import stray_lines
from symq.manuscripts.source.tokens import PARAGRAPH, Stream, Token, tokenize, written

MARKDOWN = (".md", ".rmd", ".qmd", ".markdown")
MAX_CHARACTERS = 10_000_000  # of all files together
MAX_NESTING = 30
MAX_FORMULA, MAX_BRACES = 20_000, 50
PROSE_KEPT = 160  # characters on each side of a formula

_DISPLAYS = re.compile(
    "equation|align|alignat|flalign|gather|multline|eqnarray|displaymath|math|dmath|IEEEeqnarray"
)
_CLOSERS = {r"\[": r"\]", r"\(": r"\)", "$": "$"}
_BLOCKS = re.compile(r"(?i)ex|exer.*|exam.*|exmp|problem|prob|question|q|task")
_LISTS = ("enumerate", "itemize", "description")
_INCLUDES = {r"\input", r"\include", r"\subfile", r"\import", r"\subimport"}
_PACKAGES = {
    r"\usepackage": ".sty",
    r"\RequirePackage": ".sty",
    r"\documentclass": ".cls",
    r"\LoadClass": ".cls",
}
_SECTIONS = {r"\part", r"\chapter", r"\section"}
_PASSED_OVER = (
    "a formula was passed over, since symq does not know what opens it; "
    "give the macros or the environment around it with --macros"
)
_NO_PROSE = {r"\label", r"\ref", r"\eqref", r"\cref", r"\Cref", r"\cite", r"\index"}


class _Located(InputError):
    """An error that already names its file and line."""


@dataclass(frozen=True)
class Place:
    file: str
    line: int
    section: int  # each heading of a section or above begins a new one
    block: int  # and so does each lesser heading, example, exercise or numbered item
    headings: tuple[str, ...] = ()  # the titles of its section and the lesser ones, as LaTeX


@dataclass
class Formula:
    """The content of one pair of delimiters, with the macros expanded."""

    place: Place
    tokens: list[Token]
    environment: str  # "" for inline mathematics
    before: str  # the prose since the last formula
    after: str = ""
    fault: str = ""  # why it cannot be read


@dataclass(frozen=True)
class Directive:
    """What follows `% symq:`."""

    place: Place
    text: str


@dataclass
class Document:
    file: str
    items: list[Formula | Directive] = field(default_factory=list)
    missing: list[str] = field(
        default_factory=list
    )  # a warning for each file or formula that is lost


def read_document(path: str, macro_files: Sequence[str] = ()) -> Document:
    scanner, main = _Scanner(Path(path)), Path(path)
    text = decode_file(path).text
    if main.suffix.lower() in MARKDOWN:
        scanner.scan(preambles.configured_macros(main), path, macros_only=True)
        found = preambles.markdown_preambles(main)
    else:
        found = preambles.latex_preambles(main, text)
    for file in found:
        with suppress(InputError):  # the user did not ask for this file
            scanner.read(file, macros_only=True)
    for given in macro_files:
        scanner.read_annotations(Path(given))
    scanner.read(main, macros_only=False)
    return scanner.document


def formulas_in(text: str) -> list[Formula]:
    """The formulas of a pasted piece of LaTeX, which need have no delimiters."""
    scanner = _Scanner(None)
    is_delimited = re.search(rf"\$|(?<!\\)\\[\[(]|\\begin\{{({_DISPLAYS.pattern})\*?\}}", text)
    scanner.scan(text if is_delimited else f"\\[{text}\n\\]", "the formula", macros_only=False)
    return [item for item in scanner.document.items if isinstance(item, Formula)]


class _Scanner:
    def __init__(self, main: Path | None) -> None:
        self.document, self._macros, self._main = Document(str(main)), Macros(), main
        self._open: list[Path] = []
        self._packages: set[Path] = set()
        self._characters = self._section = self._block = 0
        self._lists: list[str] = []  # those that are open
        self._prose: list[str] = []
        self._last: Formula | None = None
        self._headings: tuple[str, ...] = ()
        self._is_annotating = False

    def read_annotations(self, path: Path) -> None:
        """Its macros and its `% symq:` comments, which then stand before the whole text."""
        self._is_annotating = True
        self.read(path, macros_only=True)
        self._is_annotating = False

    def read(self, path: Path, macros_only: bool) -> None:
        if path.resolve() in self._open:
            circle = [*self._open[self._open.index(path.resolve()) :], path]
            names = " -> ".join(file_name(each.name) for each in circle)
            raise InputError(f"the files include each other in a circle ({names}); break it")
        if len(self._open) >= MAX_NESTING:
            raise InputError(f"files are included more than {MAX_NESTING} deep; flatten them")
        text = decode_file(path).text
        self._characters += len(text) + 1000
        if self._characters > MAX_CHARACTERS:
            raise InputError(
                f"with {file_name(path)} the manuscript has more than {MAX_CHARACTERS:,} "
                "characters; check its chapters one at a time"
            )
        self._open.append(path.resolve())
        try:
            is_markdown = path.suffix.lower() in MARKDOWN
            self.scan(as_latex(text) if is_markdown else text, str(path), macros_only)
        finally:
            self._open.pop()

    def scan(self, text: str, file: str, macros_only: bool) -> None:
        stream, prose = Stream(tokenize(text)), list[Token]()
        for token in stream:
            prose.append(token)
            try:
                if token.text in (r"\endinput", r"\end{document}") and token.kind == "symbol":
                    break
                if macros_only and token.text == r"\begin{document}":
                    break
                if len(token.text) == 1 and token.text != "$":
                    self._prose.append(token.text)
                elif self._is_annotating and self._is_directive(token, stream, file):
                    continue
                elif not self._is_setup(token, stream, file, macros_only) and not macros_only:
                    self._body(token, stream, file)
            except _Located:
                raise
            except InputError as error:
                raise _Located(str(line_error(file, token.line, error))) from None
        self._taken_prose()
        if not (macros_only or file.lower().endswith(MARKDOWN)) and (
            lines := [*stray_lines(prose)]
        ):
            more = f" ({len(lines) - 1} more follow, up to line {lines[-1]})" * bool(lines[1:])
            self.document.missing.append(str(line_error(file, lines[0], _PASSED_OVER + more)))

    def _is_setup(self, token: Token, stream: Stream, file: str, macros_only: bool) -> bool:
        if token.kind == "comment":
            return False
        if token.text in DEFINERS:
            self._macros.define(token.text, stream)
        elif token.text == r"\iffalse":
            _skip_branch(stream)
        elif suffix := _PACKAGES.get(token.text):
            main = written(stream.option() or ())
            for name in written(stream.argument()).split(","):
                wanted = main if name == "subfiles" else name.strip() + suffix
                if (found := self._find(wanted, file)) and found.resolve() not in self._packages:
                    self._packages.add(found.resolve())
                    if found.resolve() not in self._open:
                        self.read(found, macros_only=True)
        elif token.text in _INCLUDES:
            name = written(stream.argument() if stream.peek() == "{" else stream.until(" "))
            if token.text.endswith("import"):
                name = os.path.join(name, written(stream.argument()))
            if found := self._find(name, file):
                if not (macros_only and self._main and found.resolve() == self._main.resolve()):
                    self.read(found, macros_only)
            elif not macros_only:
                problem = f"{file_name(name)} was not found, and is not checked"
                self.document.missing.append(str(line_error(file, token.line, problem)))
        else:
            return False
        return True

    def _find(self, name: str, file: str) -> Path | None:
        if self._main is None or not name:
            return None
        folders = [self._main.parent, Path(file).parent, *preambles.folders_around(self._main)]
        for path in (folder / (name + end) for folder in folders for end in (".tex", "")):
            if os.path.isfile(path):
                return Path(os.path.normpath(path))
        return None

    def _body(self, token: Token, stream: Stream, file: str) -> None:
        text, environment = token.text, token.environment("begin") or ""
        if self._is_directive(token, stream, file) or self._macros.expand(token, stream):
            return
        if text == "$" and stream.next_is("$"):
            stream.take("$")
            self._formula(token, stream, file, "$$", "displaymath")
        elif text in _CLOSERS:
            self._formula(token, stream, file, _CLOSERS[text], "displaymath" * (text == r"\["))
        elif _DISPLAYS.fullmatch(environment):
            if environment in ("alignat", "IEEEeqnarray"):
                stream.argument()
            self._formula(token, stream, file, text.replace("begin", "end", 1), environment)
        elif text in _SECTIONS:
            self._section += 1
            self._block += 1
            self._headings = (_title(token, stream),)
        elif text in (r"\subsection", r"\subsubsection"):
            self._block += 1
            above = (*self._headings, "", "")[: text.count("sub")]
            self._headings = (*above, _title(token, stream))
        elif _BLOCKS.fullmatch(environment):
            self._block += 1
        elif environment in _LISTS:
            self._lists.append(environment)
        elif token.environment("end") in _LISTS:
            del self._lists[-1:]
        elif text == r"\item" and self._lists[-1:] == ["enumerate"]:
            self._block += 1
        elif text in _NO_PROSE:
            stream.argument()
        else:
            self._prose.append({PARAGRAPH: "\n", r"\%": "%"}.get(text, " "))

    def _is_directive(self, token: Token, stream: Stream, file: str) -> bool:
        if token.kind == "comment":
            comment = re.match(r"%*\s*symq:(.*)", token.text)
            text = comment[1] if comment else None
        elif token.text == r"\symq":  # what an HTML comment has become
            text = written(stream.argument())
        else:
            return False
        if text is not None:
            self.document.items.append(Directive(self._place(file, token), text.strip()))
        return True

    def _formula(
        self, opener: Token, stream: Stream, file: str, end: str, environment: str
    ) -> None:
        tokens: list[Token] = []
        closer = "$" if end == "$$" else end
        depth, deepest, fault = 0, 0, "a formula whose end was not found"
        for token in stream:
            if self._is_directive(token, stream, file) or self._macros.expand(token, stream):
                continue
            if token.text in DEFINERS:
                self._macros.define(token.text, stream)
            elif token.text == closer and (depth <= 0 or closer != "$"):
                if end == "$$":
                    stream.take("$")
                fault = ""
                break
            elif token.text in _SECTIONS or (token.text == PARAGRAPH and not environment):
                stream.push([token])
                break
            else:
                depth += (token.text == "{") - (token.text == "}")
                deepest = max(deepest, depth)
                tokens.append(token)
        if len(tokens) > MAX_FORMULA:
            fault = f"a formula of more than {MAX_FORMULA:,} characters"
        elif deepest > MAX_BRACES:
            fault = f"more than {MAX_BRACES} braces within each other"
        last = self._last
        if (
            last
            and not (last.environment or environment or fault)
            and "".join(self._prose).strip() == "="
        ):
            last.tokens += [Token("=", opener.line), *tokens]  # as in $a$ = $b$
            self._prose.clear()
            return
        place = self._place(file, opener)
        self._last = Formula(place, tokens, environment, self._taken_prose(), fault=fault)
        self.document.items.append(self._last)

    def _taken_prose(self) -> str:
        prose = re.sub(r"[ ~{}]+", " ", "".join(self._prose))
        self._prose.clear()
        if self._last:
            self._last.after, self._last = prose[:PROSE_KEPT], None
        return prose[-PROSE_KEPT:]

    def _place(self, file: str, token: Token) -> Place:
        return Place(file, token.line, self._section, self._block, self._headings)


def _title(heading: Token, stream: Stream) -> str:
    """The title stays in the stream. A heading from Markdown has it on the rest of its line."""
    stream.take("*")
    stream.option()
    title = stream.argument()
    for token in () if title else stream:
        if token.line != heading.line:
            stream.push([token])
            break
        title.append(token)
    stream.push(title)
    return written(title).strip("# ") if len(title) <= PROSE_KEPT else ""


def _skip_branch(stream: Stream) -> None:
    depth = 1
    for token in stream:
        opens = token.text.startswith(r"\if") and token.text not in (r"\iff", r"\ifthenelse")
        depth += opens - (token.text == r"\fi")
        if depth == 0 or (depth == 1 and token.text == r"\else"):
            return
