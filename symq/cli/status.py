"""Exit statuses, and the one-line messages on standard error that go with them."""

from collections.abc import Iterable
from enum import IntEnum

import click

from symq.cli.progress import hide_progress
from symq.errors import PrecisionError, SymqError


class Status(IntEnum):
    """A command returns one of these; None means `OK`."""

    OK = 0
    REFUTED = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def status_of(error: SymqError) -> Status:
    return Status.UNDECIDED if isinstance(error, PrecisionError) else Status.BAD_INPUT


def worst(statuses: Iterable[Status]) -> Status:
    """The status of a run with many results: bad input, else refuted, else undecided."""
    found = set(statuses)
    order = (Status.BAD_INPUT, Status.REFUTED, Status.UNDECIDED)
    return next((status for status in order if status in found), Status.OK)


def complain(message: object) -> None:
    hide_progress()
    click.echo(f"symq: {one_line(str(message))}", err=True)


def one_line(text: str) -> str:
    """Text that can neither break a line nor steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.split()))
