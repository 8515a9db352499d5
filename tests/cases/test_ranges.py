import mpmath
import pytest
import sympy

from symq import InputError, evaluate
from symq.cases.ranges import expand_grid, expand_range


@pytest.mark.parametrize(
    ("raw", "points"),
    [
        ("0..3", [0, 1, 2, 3]),
        ("0.1..0.3:0.1", ["0.1", "0.2", "0.3"]),
        ("0..1:0.4", [0, "0.4", "0.8"]),
        ("0 .. 1 : 1/3", [0, "1/3", "2/3", 1]),
        ("1..-1:-1", [1, 0, -1]),
        ("1e-9..2e-9:1e-9", ["1e-9", "2e-9"]),
        ("2..2", [2]),
        (range(6, 0, -3), [6, 3]),
    ],
)
def test_points_are_exact(raw, points):
    assert expand_range(raw) == points


def test_the_last_range_varies_fastest_and_a_path_is_no_range():
    grid = expand_grid({"a": "1..2", "file": "../x.toml", "b": "0..1"})
    assert [(point["a"], point["b"]) for point in grid] == [(1, 0), (1, 1), (2, 0), (2, 1)]
    assert {point["file"] for point in grid} == {"../x.toml"}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"i": "3..1"}, "i: .* never reaches"),
        ({"i": "0..1:0"}, "never reaches"),
        ({"i": "0.."}, "first..last"),
        ({"i": "0...5"}, "first..last"),
        ({"service": "exponential(1..3)"}, "whole value"),
        ({"i": "0..inf"}, "finite"),
        ({"i": "0..1e99"}, "more than 100,000"),
        ({"a": "1..1000", "b": "1..1000"}, "more than 100,000"),
    ],
)
def test_bad_ranges(keys, cause):
    with pytest.raises(InputError, match=cause):
        expand_grid(keys)


@pytest.mark.parametrize(
    "counts",
    [sympy.Range(3), sympy.Tuple(0, 1, 2), sympy.Matrix([0, 1, 2]), mpmath.matrix([0, 1, 2])],
)
def test_sequences_of_sympy_and_mpmath_are_ranges(counts):
    assert evaluate("M/M/m", "pmf", load=0.5, servers=1, i=counts) == [0.5, 0.25, 0.125]
