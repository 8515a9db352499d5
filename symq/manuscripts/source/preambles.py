"""Where the macros of a chapter are, if it does not bring them along."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from symq.errors import InputError
from symq.io.files import decode_file

MAX_NEIGHBOURS = 200
MAX_NEIGHBOUR_BYTES = 2_000_000
_ROOT = re.compile(r"(?im)^%+\s*(?:!\s*TeX\s+root\s*=|TeX-master:)\s*\"?([^\"\n]+?)\"?\s*$")
_USUAL = re.compile(r"(?i).*(preamble|macro|header|defs|definitions|commands|notation).*")
# MathJax's `"EE": "\\mathbb{E}"` and `"abs": ["|#1|", 1]`, in YAML, JSON or Python.
_CONFIGURED = re.compile(
    r"""(?m)^\s*["']?\\*([A-Za-z]+)["']?\s*:\s*\[?\s*r?(["'])(.*\\.*?)\2\s*(?:,\s*(\d))?"""
)
_BOOKS = ("_bookdown.yml", "_output.yml", "_quarto.yml")
_CONFIGURATIONS = ("_config.yml", "conf.py", "myst.yml", "_quarto.yml")


def folders_around(path: Path) -> list[Path]:
    """The folder of the file and the two above it, as far as they lie in its repository."""
    folders = []
    for folder in path.resolve().parents[:3]:
        folders.append(folder)
        if (folder / ".git").exists():
            break
    return folders


def latex_preambles(path: Path, text: str) -> list[Path]:
    """The main file that includes this one, or else the files nearby that look like preambles."""
    if re.search(r"(?m)^[^%\n]*\\documentclass(?!.*subfiles)", text):
        return []
    if root := _ROOT.search(text):
        for main in (path.parent / root[1], path.parent / f"{root[1]}.tex"):
            if main.is_file():
                return [main]
    inclusion = re.compile(
        rf"\\(input|include|subfile|(sub)?import\{{.*\}})\s*\{{(.*/)?{re.escape(path.stem)}[.}}]"
    )
    for file, content in _neighbours(path, "*.tex"):
        if "\\documentclass" in content and inclusion.search(content):
            return [file]
    return _usual_preambles(path)


def markdown_preambles(path: Path) -> list[Path]:
    """Bookdown and Quarto join their chapters, so the macros of one hold in all."""
    if not any((f / n).is_file() for f in folders_around(path) for n in _BOOKS):
        return []
    chapters = _neighbours(path, f"*{path.suffix}", siblings=True)
    return _usual_preambles(path) + [file for file, text in chapters if "newcommand" in text]


def configured_macros(path: Path) -> str:
    """As LaTeX, the macros that the configuration of a Jupyter book or MyST site gives."""
    definitions = []
    for folder in folders_around(path):
        for file in filter(Path.is_file, (folder / name for name in _CONFIGURATIONS)):
            with suppress(InputError):
                for name, _, body, count in _CONFIGURED.findall(decode_file(file).text):
                    body = body.replace("\\\\", "\\")
                    count = count or max(re.findall(r"#(\d)", body), default="0")
                    definitions.append(rf"\providecommand{{\{name}}}[{count}]{{{body}}}")
    return "\n".join(definitions)


def _usual_preambles(path: Path) -> list[Path]:
    files = (file for pattern in ("*.tex", "*.sty") for file in _files(path, pattern))
    return [file for file in files if _USUAL.fullmatch(file.stem)][::-1]


def _files(path: Path, pattern: str, siblings: bool = False) -> list[Path]:
    folders = folders_around(path)[:2]
    found = [file for folder in folders for file in sorted(folder.glob(pattern))]
    if siblings:
        found += sorted(folders[-1].glob(f"*/{pattern}"))
    return [file for file in dict.fromkeys(found) if file != path.resolve()][:MAX_NEIGHBOURS]


def _neighbours(path: Path, pattern: str, siblings: bool = False) -> Iterator[tuple[Path, str]]:
    for file in _files(path, pattern, siblings):
        with suppress(InputError, OSError):
            if file.is_file() and file.stat().st_size < MAX_NEIGHBOUR_BYTES:
                yield file, decode_file(file).text
