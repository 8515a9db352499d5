"""What tests of several layers share."""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

DATA = Path(__file__).parent / "data"


def expected_cases(model):
    """The independently computed cases of one model."""
    lines = [
        line
        for path in sorted((DATA / "cases").glob("*.jsonl"))
        for line in path.read_text(encoding="utf-8").splitlines()
    ]
    return [case for case in map(json.loads, lines) if case["model"] == model]


def assert_same_digits(value, expected):
    """`value` is within one unit in the last digit of the decimal text `expected`."""
    expected = Decimal(expected)
    unit = Fraction(10) ** expected.as_tuple().exponent
    assert abs(Fraction(Decimal(str(value))) - Fraction(expected)) <= unit, f"{value} != {expected}"
