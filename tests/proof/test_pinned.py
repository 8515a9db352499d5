"""Every labelled claim, step and slip keeps its verdict.

What is true is proved and what is false is refuted, but for those in `undecided.jsonl`, which must
only get no wrong verdict. `test_bundled.py` holds the five papers to theirs.
"""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from support import DATA

import symq
from symq.proof.claims.loading import load
from symq.proof.claims.steps import task_for
from symq.proof.claims.tasks import Task
from symq.proof.run import checking, worker
from symq.proof.run.proving import read_claim

ROOT = Path(__file__).parents[2]
AMPLE, BRIEF = 60, 1  # seconds for what has a verdict, and for what has none


def rows_of(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return [{"file": path.name, **json.loads(line)} for line in lines]


UNDECIDED = rows_of(DATA / "undecided.jsonl")
CLAIMS = [row for path in sorted(DATA.glob("*claims.jsonl")) for row in rows_of(path)]
SLIPS = {
    ROOT / folder / Path(slip["file"]).name: slip
    for folder, slips in (
        ("derivations/classical", DATA / "slips.jsonl"),
        ("benchmarks/textbook", ROOT / "benchmarks/textbook/slips.jsonl"),
    )
    for slip in rows_of(slips)
}


def verdict_on(task):
    """Without the search for a remedy, which `test_remedies.py` tests."""
    return worker.run(replace(task, advises=False)).verdict


@pytest.mark.parametrize("row", CLAIMS, ids=lambda row: f"{row['file']}: {row['claim'][:60]}")
def test_a_claim_keeps_its_verdict(row):
    is_true = row.get("truth", row.get("holds", True))
    right, wrong = ("proved", "refuted") if is_true else ("refuted", "proved")
    claim = read_claim(row["claim"], row["assume"])[1]
    if {key: row[key] for key in ("file", "claim", "assume")} in UNDECIDED:
        assert verdict_on(Task(claim, BRIEF)) != wrong
    else:
        assert verdict_on(Task(claim, 30)) == right


def test_each_derivation_has_a_slip():
    folders = {path.parent for path in SLIPS}
    assert {path for folder in folders for path in folder.glob("*.py")} == SLIPS.keys()


# These textbook derivations take two minutes together, so they run only with `pytest -m slow`.
SLOW = {
    "backlog_recursion",
    "binomial_thinning",
    "birth_death_product",
    "buzen_convolution",
    "cantelli",
    "chernoff_tandem",
    "discrete_hazard",
    "discrete_renewal",
    "fork_join",
    "infinite_server_transient",
    "paley_zygmund",
    "welford_recursion",
}
PATHS = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.slow] if path.stem in SLOW else [])
    for path in SLIPS
]


@pytest.mark.parametrize("path", PATHS)
def test_a_derivation_and_its_slip_keep_their_verdicts(path, tmp_path, monkeypatch):
    def task_in_its_time(line, lines, steps, _):
        is_undecided = {"file": path.name, "label": line.label} in UNDECIDED
        return task_for(line, lines, steps, BRIEF if is_undecided else AMPLE)

    monkeypatch.setattr(checking, "task_for", task_in_its_time)
    steps = {step.label: step for step in symq.check(path)}
    for label, step in steps.items():
        is_undecided = {"file": path.name, "label": label} in UNDECIDED
        assert step.verdict != "refuted" if is_undecided else step.verdict in ("proved", "cited")
    slip = SLIPS[path]
    before, label, after = path.read_text(encoding="utf-8").partition(f'.step("{slip["label"]}"')
    if not label:  # the call is spread over several lines
        before, label, after = before.partition(f'"{slip["label"]}"')
    changed = tmp_path / path.name
    changed.write_text(before + label + after.replace(slip["right"], slip["slip"], 1), "utf-8")
    ((_, derivation),) = load(changed)
    lines = derivation._lines
    is_undecided = {"file": path.name, "slip": slip["label"]} in UNDECIDED
    task = task_for(lines[slip["label"]], lines, steps, BRIEF if is_undecided else 15)
    verdict = verdict_on(task)
    assert verdict != "proved" if is_undecided else verdict == "refuted"
