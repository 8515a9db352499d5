"""The errors that symq raises on purpose. Each message names the cause and the remedy."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TypeVar

Read = TypeVar("Read")


class SymqError(Exception):
    """The base of every error that symq raises on purpose.

    >>> issubclass(InputError, SymqError), issubclass(PrecisionError, SymqError)
    (True, True)
    """


class InputError(SymqError, ValueError):
    """The input is malformed, out of range or past a stated limit.

    >>> import symq
    >>> symq.evaluate("M/M/m", "mean_wait", load=1)
    Traceback (most recent call last):
    symq.errors.InputError: servers is missing; ...
    """


class UnknownNameError(InputError):
    """The input has a `name` that is not among those it could be."""

    name: object = None


class NoMethodError(InputError):
    """The system is valid and has the quantity, but no exact method reaches it."""


class PrecisionError(SymqError, ArithmeticError):
    """The input is valid, and the digits asked for could not be backed.

    >>> import mpmath, symq
    >>> symq.invert_laplace(lambda s: mpmath.exp(-s) / s, 1)
    Traceback (most recent call last):
    symq.errors.PrecisionError: the function sets in at this time, with a jump or a kink
    """


class TimeLimitError(PrecisionError):
    """The digits were not reached within `time_limit`."""


class InputWarning(UserWarning):
    """The input was read, but a part of it may be meant otherwise."""


def quoted(value: object, width: int = 60) -> str:
    """Show user input inside a one-line message."""
    try:
        text = str(value)
    except ValueError:  # Python refuses to print very long integers
        return "a very long number"
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def unknown_name(
    kind: str, name: object, known: Iterable[str], synonyms: Iterable[str] = ()
) -> InputError:
    """The error for a name that is not among `known`, with a synonym or the likeliest one."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    close = [word for word in synonyms if word in folded]
    close += get_close_matches(str(name).casefold(), folded, n=1)
    if close:
        remedy = f"did you mean {folded[close[0]]!r}?"
    else:
        remedy = f"use one of {', '.join(choices)}" if choices else "remove it"
    error = UnknownNameError(f"unknown {kind} {quoted(name)}; {remedy}")
    error.name = name
    return error


@contextmanager
def error_context(place: str) -> Iterator[None]:
    """Put `place` before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_named(name: str, read: Callable[[object], Read], raw: object) -> Read:
    """`read(raw)`, where an error names the parameter."""
    with error_context(name):
        return read(raw)
