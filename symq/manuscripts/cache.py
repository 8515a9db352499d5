"""The answers of earlier runs, by the content of the question and of symq itself."""

import hashlib
import json
import os
import sys
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import get_args

from symq.manuscripts.questions import Answer, Question
from symq.proof.claims.judgement import Verdict
from symq.syntax.tree import Node
from symq.version import __version__

_TEXTS = ("verdict", "evidence", "left", "right", "reading", "mend", "reason")


def default_folder() -> Path:
    if chosen := os.environ.get("SYMQ_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(base or os.path.expanduser("~/.cache")) / "symq"


class Cache:
    """A file for each answer. One that cannot be read or written only costs time."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def get(self, question: Question, seconds: float) -> Answer | None:
        if path := self._path(question, seconds):
            with suppress(OSError, ValueError, KeyError, TypeError):
                stored = json.loads(path.read_text(encoding="utf-8"))
                facts = tuple(range(len(question.facts))[place] for place in stored["facts"])
                if stored["verdict"] in get_args(Verdict):
                    texts = {key: stored[key] for key in _TEXTS}
                    return Answer(**texts, facts=facts, point=dict(stored["point"]))
        return None

    def put(self, question: Question, seconds: float, answer: Answer) -> None:
        if path := self._path(question, seconds):
            stored = {key: getattr(answer, key) for key in (*_TEXTS, "facts", "point")}
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(json.dumps(stored), encoding="utf-8")

    def _path(self, question: Question, seconds: float) -> Path | None:
        if self._folder is None:
            return None
        key = hashlib.sha256(f"{seconds} {_spelled(question)}".encode(errors="replace")).hexdigest()
        return self._folder / "manuscripts" / _edition() / f"{key[:40]}.json"


def _spelled(item: object) -> str:
    if isinstance(item, Node):
        return f"{item.head}{item.text!r}({','.join(map(_spelled, item.args))})"
    if is_dataclass(item):
        return _spelled(tuple(getattr(item, each.name) for each in fields(item)))
    if isinstance(item, tuple | frozenset):
        parts = list(map(_spelled, item))
        return f"[{','.join(parts if isinstance(item, tuple) else sorted(parts))}]"
    return repr(item)


@cache
def _edition() -> str:
    """The version, with a digest of the code that answers, since that changes between releases."""
    digest, package = hashlib.sha256(), Path(__file__).parent.parent
    for part in ("manuscripts", "proof", "syntax", "numeric"):
        for file in sorted((package / part).rglob("*.py")):
            digest.update(file.read_bytes())
    return f"{__version__}-{digest.hexdigest()[:12]}"
