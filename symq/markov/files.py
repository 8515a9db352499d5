"""Chains from files: events in TOML, a PRISM model, or a generator in Matrix Market."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from symq.errors import InputError, error_context, quoted, unknown_name
from symq.io.files import Decoded, FilePath, decode_file, file_name, line_error
from symq.markov.chain import Chain
from symq.markov.events import Event
from symq.markov.matrix_market import BANNER, matrix_market_chain
from symq.markov.prism import prism_chain, without_comments

_PRISM_SUFFIXES = (".sm", ".prism", ".pm", ".nm")
_TABLES = ("parameters", "expressions", "state", "events")
_REMARKS = ("title", "name", "description", "note")
_EVENT_KEYS = ("when", "rate", "weight", "then", "each")
_ADVICE = {
    r"=\s*[-+]?\d+,\d": "write decimals with a point, as in 4.06",
    "[“”„‘’«»]": 'use straight quotes, "',
    "": 'write key = value, with expressions in quotes, as in rate = "3/2"',
}


def read_chain(path: FilePath) -> Chain:
    """The chain in a TOML file of events, a PRISM CTMC or DTMC, or a Matrix Market file.

    `path` names the file, whose content tells its format; docs/chains.md describes all three.
    Decimals are read exactly, and nothing in the file is run as code.

    >>> read_chain("examples/tandem.toml").variables
    ('a', 'b')
    """
    decoded = decode_file(path)
    # Word processors and web pages bring in spaces that none of the formats knows.
    text = re.sub("[\u00a0\u2007\u202f]", " ", decoded.text).replace("\u200b", "")
    decoded = decoded._replace(text=text)
    read: Callable[[str], Chain] = matrix_market_chain
    if text.lstrip()[: len(BANNER)].casefold() != BANNER:
        try:
            document = _document(decoded)
        except InputError:
            suffix = os.path.splitext(path)[1].casefold()
            if suffix in _PRISM_SUFFIXES or re.search(r"\bendmodule\b", text):
                read, text = prism_chain, without_comments(text)
                for number, line in enumerate(text.split("\n"), 1):
                    decoded.require_ascii(line, number)
            elif suffix != ".mtx":
                raise
        else:
            return _described_chain(decoded, document)
    decoded.warn_of_guess()
    with error_context(file_name(path)):
        return read(text)


def _described_chain(decoded: Decoded, document: Mapping[str, Any]) -> Chain:
    path = decoded.path
    with error_context(file_name(path)):
        tables = _fields(document, _TABLES, "table")
        parameters, expressions, state, events = (
            _table(tables.get(key, {}), f"[{key}]") for key in _TABLES
        )
        fields = {name: _event_fields(name, table) for name, table in events.items()}
    for name, content in (
        *parameters.items(),
        *expressions.items(),
        *state.items(),
        *fields.items(),
    ):
        decoded.require_ascii(f"{name} = {content}")
    decoded.warn_of_guess()
    with error_context(file_name(path)):
        described = [Event(name, **fields[name]) for name in fields]
        return Chain(state, described, parameters, expressions)


def _document(decoded: Decoded) -> dict[str, Any]:
    path, text = decoded.path, decoded.text
    try:
        # A decimal stays text, so that it is read exactly.
        return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).rpartition(" (at ")
        lines = text.split("\n")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
        advice = next(words for sign, words in _ADVICE.items() if re.search(sign, lines[line - 1]))
        raise line_error(path, line, f"not valid TOML ({problem}); {advice}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{file_name(path)} has a value that is too long or too deeply nested; shorten it"
        ) from None


def _event_fields(name: str, table: object) -> dict[str, Any]:
    with error_context(f"event {quoted(name)}"):
        return _fields(_table(table, "it"), _EVENT_KEYS, "key")


def _table(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table; write [parameters], [state] and [events.NAME]")
    return value


def _fields(table: Mapping[str, Any], known: Sequence[str], kind: str) -> dict[str, Any]:
    """The entries of `table` under lower-case keys, without the remarks."""
    fields = {}
    for key, value in table.items():
        if (folded := key.strip().casefold()) in fields:
            raise InputError(f"the {kind} {folded} is given twice; remove one")
        if folded in known:
            fields[folded] = value
        elif folded not in _REMARKS:
            raise unknown_name(kind, key, known)
    return fields
