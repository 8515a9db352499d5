"""`symq simulate`."""

import csv
import json
import shlex

import pytest

from symq import simulate
from symq.cli.main import run
from symq.models.ggm import MODEL

LOSS = "simulate M/M/m loss_probability load=1 servers=2 buffer=0 --arrivals 2e4 --seed 7"


def test_jsonl_gives_what_python_gives(capsys):
    assert run(f"{LOSS} --confidence 0.99 --format jsonl".split()) == 0
    row = json.loads(capsys.readouterr().out)
    keys = {"load": 1, "servers": 2, "buffer": 0, "arrivals": 20_000, "seed": 7, "confidence": 0.99}
    found = simulate("M/M/m", "loss_probability", **keys)
    for name in ("estimate", "low", "high", "cycles", "trusted"):
        assert row[name] == getattr(found, name)
    assert (row["exact"], row["warnings"]) == ("0.2000000000", [])


def test_a_doubtful_run_is_undecided_and_still_valid_json(capsys):
    words = "simulate M/M/m losses_per_cycle load=8 servers=2 buffer=50 --arrivals 999 --seed 1"
    assert run(f"{words} --format jsonl".split()) == 3
    row = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (row["estimate"], row["high"], row["trusted"]) == ("nan", "inf", False)
    assert "too few cycles" in row["warnings"][0]


def test_a_grid_is_a_table_with_its_warnings_below(capsys):
    words = "simulate M/M/m pmf load=0.1 servers=1 i=0..9:9 --arrivals 5000 --seed 1"
    assert run(words.split()) == 3
    _, likely, unseen, summary, warning = capsys.readouterr().out.splitlines()
    assert (likely.endswith("cycles"), unseen.endswith("(1)")) == (True, True)
    assert summary == "95% intervals from 5,000 arrivals, seed 1"
    assert warning.startswith("(1) cannot be trusted: no visit")


def test_the_suffix_of_the_output_chooses_csv(tmp_path):
    path = tmp_path / "run.csv"
    assert run([*LOSS.split(), "--no-exact", "-o", str(path)]) == 0
    (row,) = csv.DictReader(path.read_text().splitlines())
    assert float(row["low"]) < 0.2 < float(row["high"])
    assert row["exact"] == ""


def test_the_example_of_the_general_queue_runs(capsys):
    assert run(shlex.split(MODEL.example.replace(" eval ", " simulate "))[1:]) == 0
    assert "(95%, regenerative)" in capsys.readouterr().out


@pytest.mark.parametrize("extra", ["--seed x", "--half-width -1", "seed=1", "capacity=3", "i=2"])
def test_bad_input_is_one_line(capsys, extra):
    assert run(f"{LOSS} {extra}".split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
