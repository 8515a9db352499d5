"""`symq plot`."""

import pytest

from symq.cli.main import run

LOSS = "M/M/m loss_probability servers=2 buffer=0"
MAP = "Q=[[-1,1],[2,-2]] rates=[1,4] service=uniform(0,2) N=20"


def plot(words, path):
    return run(["plot", *words.split(), "-o", str(path)])


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_each_format_is_written_the_same_every_time(tmp_path, name, start):
    files = []
    for _ in range(2):
        assert plot(f"{LOSS} load=1..3", tmp_path / name) == 0
        files.append((tmp_path / name).read_bytes())
    assert files[0].startswith(start)
    assert files[0] == files[1]


@pytest.mark.parametrize(
    ("words", "label"),
    [
        (f"MAP/G/inf pmf {MAP} i=0..6 order=1..2", "exact"),
        ("law cdf law=erlang(2,2) x=0..2:0.5 --versus law=exponential(1)", "exponential(1)"),
        (f"MAP/G/inf kolmogorov_distance {MAP} order=1..3", "10^{"),
        (f"MAP/G/inf pmf {MAP} i=1 order=1..3 --kind error", "absolute error"),
        (f"{LOSS} load=1 --arrivals 9000 --seed 1", "regeneration cycles"),
        (f"{LOSS} load=1..2 --arrivals 9000 --seed 1", "estimate, 95% interval"),
    ],
)
def test_each_kind_is_reached(tmp_path, words, label):
    assert plot(words, tmp_path / "a.svg") == 0
    assert label in (tmp_path / "a.svg").read_text()


def test_missing_points_are_reported(tmp_path, capsys):
    assert plot("M/M/m mean_wait load=1..3 servers=3", tmp_path / "a.svg") == 0
    assert "1 of 3 points are left out" in capsys.readouterr().err


def test_a_doubtful_run_is_drawn_and_undecided(tmp_path):
    assert plot(f"{LOSS} load=1 --arrivals 40 --seed 1", tmp_path / "a.svg") == 3
    assert "cannot be trusted" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("words", "name", "message"),
    [
        (f"{LOSS} load=1..3", "a.gif", ".png, .svg or .pdf"),
        (f"{LOSS} load=1", "a.png", "nothing to plot against"),
        (f"{LOSS} load=1..3 --kind convergence", "a.png", "one value"),
        (f"{LOSS} load=1..3 --kind quantity --seed 1", "a.png", "--seed does not apply"),
        (f"{LOSS} load=1..3 --versus load=2", "a.png", "on the axis"),
    ],
)
def test_bad_input_leaves_the_old_file(tmp_path, capsys, words, name, message):
    (tmp_path / name).write_text("old")
    assert plot(words, tmp_path / name) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
