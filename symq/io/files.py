"""The one place that turns a user's file into text."""

import codecs
import os
import re
import sys
import warnings
from typing import NamedTuple, TypeAlias

from symq.errors import InputError, InputWarning, quoted

MAX_FILE_BYTES = 100_000_000
# A path with this start lies inside the installed package, so it means the same on any machine.
BUNDLED = "symq:"

FilePath: TypeAlias = str | os.PathLike[str]

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "is a workbook or an archive; save or unpack it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "is a workbook; save it as CSV",
    b"\x1f\x8b": "is compressed; unpack it first",
}


class Decoded(NamedTuple):
    """The text of a file. With a `code_page`, which is a guess, only its ASCII is certain."""

    path: FilePath
    text: str
    code_page: str | None

    def require_ascii(self, content: object, line: int | None = None) -> None:
        """Refuse a part that has a bearing on the result, if its letters are a guess."""
        if self.code_page and not str(content).isascii():
            if line is None:
                letter = next(c for c in str(content) if not c.isascii())
                line = self.text.partition(letter)[0].count("\n") + 1
            problem = f"{quoted(content)} is not UTF-8 text, so its letters cannot be told"
            raise line_error(self.path, line, f"{problem}; save the file as UTF-8")

    def warn_of_guess(self) -> None:
        if self.code_page:
            message = (
                f"{file_name(self.path)} is not UTF-8, and was read as {self.code_page}. No value "
                "depends on that, but a note or comment may be garbled; save the file as UTF-8"
            )
            warnings.warn(message, InputWarning, stacklevel=4)


def read_text(path: FilePath) -> str:
    """The text of a file in which every letter counts, so that a legacy code page is refused."""
    decoded = decode_file(path)
    for line, text in enumerate(decoded.text.split("\n") if decoded.code_page else (), 1):
        decoded.require_ascii(text, line)
    return decoded.text


def decode_file(path: FilePath) -> Decoded:
    """A file in UTF-8, UTF-16, UTF-32 or a code page, with `\\n` for every kind of line end.

    The path `-` is standard input.
    """
    content = _read_bytes(path)
    for start, problem in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"{file_name(path)} {problem}")
    encoding, code_page = _encoding(content), None
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            line = _plain(content[: error.start].decode(encoding, "replace")).count("\n") + 1
            problem = f"byte 0x{content[error.start]:02x} is not {encoding.upper()} text"
            raise line_error(path, line, f"{problem}; save the file as UTF-8") from None
        code_page = _code_page(content)
        text = content.replace(codecs.BOM_UTF8, b"").decode(code_page, "replace")
    if "\0" in text:
        raise InputError(f"{file_name(path)} is not a text file; save it as UTF-8 text")
    return Decoded(path, _plain(text), code_page)


def file_name(path: FilePath) -> str:
    """How a message names the file."""
    name = os.fspath(path)
    if name == "-":
        return "standard input"
    return name if name.isprintable() and 0 < len(name) <= 200 else quoted(name)


def line_error(path: FilePath, line: int, problem: object) -> InputError:
    return InputError(f"{file_name(path)}, line {line}: {problem}")


def _read_bytes(path: FilePath) -> bytes:
    try:
        if os.fspath(path) == "-":
            content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with open(_located(os.fspath(path)), "rb") as stream:
                content = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(
            f"cannot read {file_name(path)}: {cause.lower()}; check the path"
        ) from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{file_name(path)} has more than {MAX_FILE_BYTES:,} bytes; split it")
    return content


def _located(path: str) -> str:
    if path.startswith(BUNDLED):
        return os.path.join(os.path.dirname(os.path.dirname(__file__)), path.removeprefix(BUNDLED))
    return os.path.expanduser(path)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    sample = content[:2000]
    for zeros, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Cyrillic words lie wholly outside ASCII, while accented letters stand among Latin ones."""
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", content)]
    return "cp1251" if 2 * sum(run for run in runs if run > 2) > sum(runs) else "cp1252"


def _plain(text: str) -> str:
    # Joined files have marks in the middle too, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")
