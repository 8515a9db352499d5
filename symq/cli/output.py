"""Where results go: standard output, or a file that is replaced whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from symq.cli.status import complain
from symq.errors import InputError
from symq.io.files import file_name


@contextmanager
def open_output(path: Path | None, *, keep_partial: bool = False) -> Iterator[TextIO]:
    """The stream for `-o`. Open it before computing, so that a bad path is reported at once."""
    if path is None:
        yield sys.stdout
        return
    with (
        replacing(path, keep_partial=keep_partial) as draft,
        open(draft, "w", encoding="utf-8", errors="backslashreplace", newline="\n") as stream,
    ):
        yield stream


@contextmanager
def replacing(path: Path, *, keep_partial: bool = False) -> Iterator[Path]:
    """A draft with the suffix of `path`, which takes its place if the block ends well.

    With `keep_partial`, what an interrupted block has written is kept beside `path`.
    """
    path = path.expanduser()
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        yield path
        return
    target = path.resolve()
    draft = target.with_name(f"{target.stem[:100]}.{os.getpid()}.partial{target.suffix}")
    try:
        if target.exists():
            target.open("a").close()  # renaming would get past a write protection
        draft.touch(exist_ok=False)
    except OSError as error:
        cause = str(error.strerror).lower()
        raise InputError(f"cannot write {file_name(path)}: {cause}; choose another path") from None
    kept = False
    try:
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        draft.replace(target)
    except KeyboardInterrupt:
        if kept := keep_partial and draft.stat().st_size > 0:
            complain(f"the finished rows are in {draft}")
        raise
    finally:
        if not kept:
            draft.unlink(missing_ok=True)
