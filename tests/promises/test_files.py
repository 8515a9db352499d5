"""Files that a release read or wrote open whole, and give what that release gave.

The outputs in each folder were written by its release; 0.1.0 is commit 2b8e403. Never rewrite them.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

from symq.cli.main import run

# A later release may say these in other words, or know a value more exactly.
FREE = ("version", "evidence", "remarks", "guarantee", "counterexample", "relative_error")


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file) if path.suffix == ".csv" else map(json.loads, file))


@pytest.mark.parametrize(
    ("release", "command", "output"),
    [
        ("0.1.0", "eval --file cases.jsonl", "values.jsonl"),
        ("0.1.0", "eval --file cases.jsonl", "values.csv"),
        ("0.1.0", "eval --file values.jsonl", "values.jsonl"),
        ("0.1.0", "eval --file values.csv", "values.csv"),
        ("0.1.0", "eval --file chains.jsonl", "chains.jsonl"),
        ("0.1.0", "eval --file suite.jsonl --digits 20", "suite.jsonl"),
        ("0.1.0", "compare values.jsonl", "grades.jsonl"),
        ("0.1.0", "compare grades.csv", "grades.csv"),
        ("0.1.0", "compare results.csv", "results_graded.jsonl"),
        ("0.1.0", "prove --file claims.jsonl", "verdicts.jsonl"),
        ("0.1.0", "prove --file claims.jsonl", "verdicts.csv"),
        ("0.1.0", "prove --file claims.txt", "text_verdicts.jsonl"),
        ("0.1.0", "check every_method.py mean_time.py", "steps.jsonl"),
        ("0.2.0", "eval --file cases.jsonl", "values.csv"),
        ("0.2.0", "eval --file values.csv", "values.csv"),
        (
            "0.2.0",
            "solve M/M/c wait_probability load=10 --for servers --target 0.2",
            "staffing.jsonl",
        ),
        ("0.2.0", "check slip.tex --no-cache", "links.jsonl"),
        ("0.3.0", "eval --file cases.jsonl", "values.jsonl"),
        ("0.3.0", "eval --file values.jsonl", "values.jsonl"),
        ("0.3.0", "prove --file claims.jsonl", "verdicts.jsonl"),
        ("0.3.0", "check setup_time.py --no-cache", "steps.jsonl"),
        ("0.3.0", "check setup.tex --no-cache", "links.jsonl"),
    ],
)
def test_a_stored_file_gives_what_it_gave(release, command, output, tmp_path, monkeypatch):
    folder = Path(__file__).parent / release / "files"
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "files"))
    again = Path(f"again_{output}")
    assert run([*command.split(), "-o", str(again)]) in (0, 1)
    stored = rows_of(folder / output)
    assert stored
    for old, new in zip(stored, rows_of(again), strict=True):
        assert old.keys() <= new.keys()
        assert {
            key: (x, new[key]) for key, x in old.items() if key not in FREE and x != new[key]
        } == {}
