"""How long to run, and how to make the interval."""

import secrets
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, get_args

from symq.errors import InputError, quoted, read_named, unknown_name
from symq.models.declaration import integer_from, positive_number
from symq.simulation.intervals import Method
from symq.simulation.variates import as_double
from symq.syntax.numbers import read_number

DEFAULT_ARRIVALS = 1_000_000
DEFAULT_ARRIVAL_LIMIT = 100_000_000  # when running to a half-width
MAX_ARRIVALS = 10**12
DEFAULT_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Settings:
    arrivals: int  # with a half-width, the most that may be used
    half_width: float | None
    seed: int
    confidence: float
    method: Method | None


SETTING_NAMES = tuple(field.name for field in fields(Settings))


def take_settings(keywords: dict[str, Any]) -> Settings:
    """Read the settings among `keywords`, and remove them."""
    return read_settings(*(keywords.pop(name, None) for name in SETTING_NAMES))


def read_settings(
    arrivals: object, half_width: object, seed: object, confidence: object, method: object
) -> Settings:
    if arrivals is None:
        arrivals = DEFAULT_ARRIVALS if half_width is None else DEFAULT_ARRIVAL_LIMIT
    return Settings(
        read_named("arrivals", integer_from(1, MAX_ARRIVALS), arrivals),
        None if half_width is None else read_named("half-width", _half_width, half_width),
        secrets.randbits(32) if seed is None else read_named("seed", integer_from(0, 2**128), seed),
        DEFAULT_CONFIDENCE
        if confidence is None
        else read_named("confidence", _confidence, confidence),
        None if method is None else _method(method),
    )


def _half_width(raw: object) -> float:
    return as_double(positive_number(raw), quoted(raw))


def _confidence(raw: object) -> float:
    level = read_number(raw)
    if not Fraction(1, 2) <= level <= Fraction(999_999, 1_000_000):
        raise InputError(f"{quoted(raw)} is out of range; give 0.5 to 0.999999, as in 0.95")
    return float(level)


def _method(raw: object) -> Method:
    methods: tuple[Method, ...] = get_args(Method)
    for method in methods:
        if method == raw:
            return method
    raise unknown_name("method", raw, methods)
