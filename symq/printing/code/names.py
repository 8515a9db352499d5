"""Identifiers that are valid and harmless in both Python and C, whatever the user called things."""

import keyword
import re
import unicodedata
from collections.abc import Hashable

_C_WORDS = """alignas alignof asm auto bool case char const constexpr default do double enum errno
    extern false float goto inline int linux long math_errhandling nullptr register restrict short
    signed sizeof static static_assert struct switch thread_local true typedef typeof union unix
    unsigned void volatile"""
# What the generated code itself refers to.
_IN_USE = """abs acos acosh asin asinh atan atan2 atanh cbrt ceil cos cosh erf erfc exp exp2 expm1
    fabs floor fma fmax fmin fmod hypot isfinite isinf isnan lgamma log log10 log1p log2 pow sin
    sinh sqrt tan tanh tgamma math mp mpmath np numpy scipy range str sum map max min len zip
    isinstance sorted product result ValueError functools Any Array Callable Function Real"""
_RESERVED = frozenset([*keyword.kwlist, *_C_WORDS.split(), *_IN_USE.split()])
_RESERVED_PATTERN = re.compile(
    r"symq_.*|(FP|M|MATH|HUGE|SNAN)_[A-Z].*|S?NAN|INFINITY|MAXFLOAT|NULL"
)
_LONGEST = 60


class Names:
    """Gives each thing one identifier, and no two things the same.

    With `anonymous`, no identifier depends on a name: such code is safe to run by construction.
    """

    def __init__(self, *, anonymous: bool = False) -> None:
        self._anonymous = anonymous
        self._identifiers: dict[Hashable, str] = {}

    def of(self, thing: Hashable, name: str) -> str:
        if thing not in self._identifiers:
            identifier = f"v{len(self._identifiers)}" if self._anonymous else _identifier(name)
            while identifier in self._identifiers.values():
                identifier += "_"
            self._identifiers[thing] = identifier
        return self._identifiers[thing]


def _identifier(name: str) -> str:
    spelt = "".join(map(_spelt, unicodedata.normalize("NFKD", name)))
    # A leading underscore is left to the helper functions.
    identifier = re.sub(r"\W+", "_", spelt, flags=re.ASCII).strip("_")[:_LONGEST] or "x"
    if identifier[0].isdigit():
        identifier = "x" + identifier
    return (
        identifier + "_"
        if identifier in _RESERVED or _RESERVED_PATTERN.fullmatch(identifier)
        else identifier
    )


def _spelt(character: str) -> str:
    """A letter of another alphabet by its name, as in rho."""
    if unicodedata.combining(character):
        return ""
    if character.isascii() or not character.isalpha():
        return character
    word = unicodedata.name(character, "x").split()[-1].lower().replace("lamda", "lambda")
    return word.capitalize() if character.isupper() else word
