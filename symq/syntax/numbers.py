"""Exact numbers, vectors and matrices, from text or from Python objects."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Set
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, TypeGuard

from symq.errors import InputError, quoted
from symq.syntax.parser import MAX_LITERAL_DIGITS, parse
from symq.syntax.tree import Node, free_names

MAX_NUMBER_BITS = 400_000

_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,60})?([eE][-+]?[0-9]{1,2})?")
# What spreadsheets make of numbers. The dates would otherwise pass as arithmetic.
_LOOKALIKES = {
    r"\d{4}([-/])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(\d\d|\d{4})|\d\d?-[A-Z][a-z]{2}": (
        "is a date; a spreadsheet makes one of a fraction such as 3/2, so write 1.5"
    ),
    r"\d{1,3}([\s'’_]\d{3})+([.,]\d+)?|\d{1,3}(,\d{3}){2,}|\d{1,3}(,\d{3})+\.\d+": (
        "has separators between its digits; leave them out"
    ),
    r"[\d.,]+\s*%": "is a percentage; write 0.05 for 5%",
    r"#[A-Z/0]+[!?]?": "is a spreadsheet's error; mend the cell",
}


def is_sympy(raw: object) -> TypeGuard[Any]:
    """Whether `raw` is a SymPy object, found without importing SymPy."""
    return hasattr(raw, "free_symbols")


def is_infinity(raw: object) -> bool:
    if isinstance(raw, str):
        return raw.strip().casefold().lstrip("+") in ("inf", "infinity", "oo", "∞")
    if isinstance(raw, Node):
        return raw.head == "name" and raw.text == "oo"
    if isinstance(raw, Decimal):
        return raw.is_infinite() and raw > 0
    return not isinstance(raw, Iterable) and raw == math.inf


def read_number(raw: Any) -> Fraction:
    """A finite number, exactly. A float means the decimal that it prints as."""
    # A short cut: the parser would take longer over a large matrix than its solution does.
    if isinstance(raw, float | str | Decimal) and _PLAIN_DECIMAL.fullmatch(text := str(raw)):
        return Fraction(*Decimal(text).as_integer_ratio())
    if is_infinity(raw):
        raise InputError("expected a finite number, found infinity")
    if isinstance(raw, Node):
        return _fold(raw, raw)
    if getattr(raw, "fraction", None) is not None:  # an exact Value; any other is its digits
        raw = raw.fraction
    elif getattr(raw, "ndim", None) == 0 and hasattr(raw, "__len__"):  # an array of no axes
        return read_number(raw[()])
    is_real = isinstance(raw, str | Decimal | numbers.Real) or getattr(raw, "is_Float", False)
    if isinstance(raw, bool) or not (is_real or hasattr(raw, "denominator")):
        raise _not_a_number(raw)
    if hasattr(raw, "denominator"):
        return _sized(Fraction(int(raw.numerator), int(raw.denominator)))
    if hasattr(raw, "man_exp") and raw.man:
        # An mpmath number prints differently at each working precision, so take its bits.
        return _sized(int(raw.man) * exact_power(Fraction(2), raw.exp)) * (-1 if raw < 0 else 1)
    text = str(raw).strip()
    for pattern, problem in _LOOKALIKES.items():
        if re.fullmatch(pattern, text):
            raise InputError(f"{quoted(text)} {problem}")
    return _fold(parse(text), text)


def read_integer(raw: object) -> int:
    value = read_number(raw)
    if value.denominator != 1:
        raise InputError(f"expected a whole number, found {quoted(raw)}")
    return value.numerator


def write_number(value: Fraction) -> str:
    """Text that `read_number` reads back: a decimal where one is exact, else a fraction."""
    if _bits(value) > 3 * MAX_LITERAL_DIGITS:
        raise InputError(f"the number is too long to write in {MAX_LITERAL_DIGITS} digits")
    if value.denominator == 1 or pow(10, value.denominator.bit_length(), value.denominator):
        return str(value)
    exactly = Context(prec=2 * _bits(value))
    return str(exactly.divide(value.numerator, value.denominator)).lower()


def is_list(raw: object) -> bool:
    """Whether `raw` is written as a list, whatever its items are."""
    if isinstance(raw, str):
        return raw.lstrip().startswith(("[", "(")) and is_list(parse(raw))
    if isinstance(raw, Node):
        return raw.head == "list"
    return isinstance(raw.tolist() if hasattr(raw, "tolist") else raw, Iterable)


def read_items(raw: object) -> list[object]:
    """The items of a list, given as text, as a tree or as any Python sequence or array."""
    if isinstance(raw, str):
        raw = parse(raw)
    if isinstance(raw, Node) and raw.head == "list":
        return list(raw.args)
    if hasattr(raw, "tolist"):
        raw = raw.tolist()
    if isinstance(raw, Iterable) and not isinstance(raw, Mapping | Set | bytes):
        return list(raw)
    raise InputError(f"expected a list such as [1, 2], found {quoted(raw)}")


def read_vector(raw: Any) -> tuple[Fraction, ...]:
    if hasattr(raw, "cols") and 1 in (raw.rows, raw.cols):  # SymPy and mpmath have no vectors
        raw = list(raw)
    return tuple(map(read_number, read_items(raw)))


def read_matrix(raw: object) -> tuple[tuple[Fraction, ...], ...]:
    rows = tuple(map(read_vector, read_items(raw)))
    if len({len(row) for row in rows}) > 1:
        raise InputError("the rows differ in length; give each row the same number of entries")
    return rows


def refuse_huge(node: Node) -> None:
    """Raise InputError if `node` is a number past the limit on size, as 9^9^9 is."""
    try:
        read_number(node)
    except InputError as error:
        if error.args == _too_large().args:
            raise


def exact_power(base: Fraction, exponent: int) -> Fraction:
    """`base ** exponent`, refused before it is computed if it would be too large."""
    if base == 0 and exponent < 0:
        raise InputError("division by zero; change the number")
    if (_bits(base) - 1) * abs(exponent) > MAX_NUMBER_BITS:
        raise _too_large()
    if abs(base) in (0, 1) and exponent > 0:
        exponent = 2 - exponent % 2  # only its parity counts, and it may be vast
    return _sized(base**exponent)


def _fold(node: Node, whole: object) -> Fraction:
    match node.head, node.args:
        case "number", _:
            return node.value
        case "neg", (operand,):
            return -_fold(operand, whole)
        case "+", (left, right):
            return _sized(_fold(left, whole) + _fold(right, whole))
        case "-", (left, right):
            return _sized(_fold(left, whole) - _fold(right, whole))
        case "*", (left, right):
            return _sized(_fold(left, whole) * _fold(right, whole))
        case "/", (left, right):
            return _sized(_fold(left, whole) * exact_power(_fold(right, whole), -1))
        case "^", (base, exponent) if (power := _fold(exponent, whole)).denominator == 1:
            return exact_power(_fold(base, whole), power.numerator)
        case "call" | "name" | "^", _ if not free_names(node):
            raise InputError(f"{_not_a_number(whole)}; write an irrational one as a long decimal")
    raise _not_a_number(whole)


def _not_a_number(raw: object) -> InputError:
    return InputError(f"expected a number such as 4.06 or 3/2, found {quoted(raw)}")


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _sized(value: Fraction) -> Fraction:
    if _bits(value) > MAX_NUMBER_BITS:
        raise _too_large()
    return value


def _too_large() -> InputError:
    return InputError(f"the number needs more than {MAX_NUMBER_BITS:,} bits; use a smaller one")
