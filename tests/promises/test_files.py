"""Files that a release read or wrote open whole, and give what that release gave.

The outputs in `0.1.0/files/` were written by commit 2b8e403. Never write them again.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

from symq.cli.main import run

STORED = Path(__file__).parent / "0.1.0" / "files"
# A later release may say these in other words, or know a value more exactly.
FREE = ("version", "evidence", "remarks", "guarantee", "counterexample", "relative_error")


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file) if path.suffix == ".csv" else map(json.loads, file))


@pytest.mark.parametrize(
    ("command", "output"),
    [
        ("eval --file cases.jsonl", "values.jsonl"),
        ("eval --file cases.jsonl", "values.csv"),
        ("eval --file values.jsonl", "values.jsonl"),
        ("eval --file values.csv", "values.csv"),
        ("eval --file chains.jsonl", "chains.jsonl"),
        ("eval --file suite.jsonl --digits 20", "suite.jsonl"),
        ("compare values.jsonl", "grades.jsonl"),
        ("compare grades.csv", "grades.csv"),
        ("compare results.csv", "results_graded.jsonl"),
        ("prove --file claims.jsonl", "verdicts.jsonl"),
        ("prove --file claims.jsonl", "verdicts.csv"),
        ("prove --file claims.txt", "text_verdicts.jsonl"),
        ("check every_method.py mean_time.py", "steps.jsonl"),
    ],
)
def test_a_stored_file_gives_what_it_gave(command, output, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "files"))
    again = Path(f"again_{output}")
    assert run([*command.split(), "-o", str(again)]) in (0, 1)
    stored = rows_of(STORED / output)
    assert stored
    for old, new in zip(stored, rows_of(again), strict=True):
        assert old.keys() <= new.keys()
        assert {
            key: (x, new[key]) for key, x in old.items() if key not in FREE and x != new[key]
        } == {}
