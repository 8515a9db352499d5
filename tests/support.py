"""What tests of several layers share."""

import json
import random
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from flint import fmpq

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


def random_graph(size, seed, spread=0):
    """A ring with chords, so it is strongly connected, with weights up to 10^spread apart."""
    chance = random.Random(seed)
    rows = []
    for node in range(size):
        targets = {(node + 1) % size, *chance.choices(range(size), k=chance.randrange(4))} - {node}
        scale = [fmpq(10) ** chance.randint(-spread, spread) for _ in targets]
        rows.append({t: s * chance.randint(1, 9) / 7 for t, s in zip(targets, scale, strict=True)})
    return rows
