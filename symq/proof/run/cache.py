"""The verdicts of earlier runs, on disk, by their content and by the edition of symq.

An edition is one state of symq's code and of the libraries that it computes with.
"""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from symq.proof.claims.judgement import Judgement
from symq.proof.claims.loading import PACKAGE, bundled_folder
from symq.proof.run.encoding import decoded, digest, encoded, text_digest
from symq.proof.run.worker import Reply
from symq.version import __version__

DECIDED = ("proved", "refuted")
MAX_EDITIONS, MAX_RECORDS = 4, 16
_LIBRARIES = ("sympy", "python-flint", "z3-solver", "mpmath", "numpy", "scipy")
_EDITION = re.compile(r"\d+\.\d+\.\d+\S*-[0-9a-f]{12,}")
_editions_seen: set[str] = set()  # by this process


@dataclass(frozen=True)
class Record:
    """A verdict, and the time limit under which it was reached. `reuse` explains the rest."""

    judgement: Judgement
    seconds: float
    task: str = ""  # a digest of all that the worker was told
    basis: str = ""  # a digest of the part of that on which the verdict rests
    used: tuple[str, ...] = ()  # a digest of each lemma in `judgement.used`
    label: str = ""  # of the step

    def serves(self, seconds: float) -> bool:
        return self.judgement.verdict in DECIDED or seconds <= self.seconds


class Cache:
    """A file of records for each subject. One that cannot be read or written only costs time."""

    def __init__(self, is_on: bool = True) -> None:
        self.added: set[str] = set()  # the `task` of each record from this run
        self._lock = threading.Lock()
        self._folder: Path | None = None
        with suppress(OSError):
            self._folder = _folder_of_edition() if is_on else None

    def answer(self, subject: object, seconds: float, ask: Callable[[], Reply]) -> Judgement:
        """The verdict on a subject that holds all that the verdict depends on."""
        for record in self.records(subject):
            if record.serves(seconds):
                return record.judgement
        judgement, is_final = ask()
        if is_final:
            self.add(subject, Record(judgement, seconds))
        return judgement

    def records(self, subject: object) -> tuple[Record, ...]:
        """The latest first."""
        if self._folder:
            key = digest(subject)
            with suppress(Exception):  # a damaged file may fail in any way
                check, data = json.loads((self._folder / f"{key}.json").read_bytes())
                if check == text_digest(key + json.dumps(data)):
                    return tuple(decoded(data))
        return ()

    def add(self, subject: object, record: Record) -> None:
        if not self._folder:
            return
        key = digest(subject)
        with self._lock, suppress(OSError):
            if not self.added:
                self._folder.mkdir(parents=True, exist_ok=True)
                _remove_old_editions(self._folder)
            self.added.add(record.task)
            others = (each for each in self.records(subject) if each.task != record.task)
            data = encoded([record, *others][:MAX_RECORDS])
            check = text_digest(key + json.dumps(data))
            _write_atomically(self._folder / f"{key}.json", json.dumps([check, data]))


def _write_atomically(path: Path, text: str) -> None:
    handle, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with open(handle, "w", encoding="ascii") as stream:
            stream.write(text)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _folder_of_edition() -> Path | None:
    """None if symq has changed on disk since an earlier check, as old and new code now mix."""
    _editions_seen.add(edition := _edition())
    if len(_editions_seen) > 1:
        return None
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    default = Path(base or os.path.expanduser("~/.cache")) / "symq"
    return Path(os.environ.get("SYMQ_CACHE_DIR") or default).absolute() / "verdicts" / edition


def _edition() -> str:
    found = hashlib.sha256(repr([sys.version, *map(_version_of, _LIBRARIES)]).encode())
    for folder in (PACKAGE, bundled_folder()):
        for file in sorted(map(str, folder.rglob("*.py"))):
            code = Path(file).read_bytes()
            found.update(os.fsencode(f"{file.removeprefix(str(folder))} {len(code)} ") + code)
    return f"{__version__}-{found.hexdigest()[:24]}"


def _version_of(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:  # `symq check` can do without SciPy
        return ""


def _remove_old_editions(current: Path) -> None:
    """Keep those last written to. Earlier releases kept theirs under `manuscripts`."""
    with suppress(OSError):
        others = [
            each
            for shelf in (current.parent, current.parent.with_name("manuscripts"))
            for each in shelf.glob("*")
            if each != current and _EDITION.fullmatch(each.name)
        ]
        others.sort(key=lambda each: each.stat().st_mtime, reverse=True)
        for each in others[MAX_EDITIONS - 1 :]:
            shutil.rmtree(each, ignore_errors=True)
