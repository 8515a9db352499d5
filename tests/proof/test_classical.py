"""The classical derivations are proved as a textbook writes them, and a slip in each is refuted."""

import json
from pathlib import Path

import pytest

import symq
from symq.proof.claims.loading import CLASSICAL, _locate, load
from symq.proof.run import checking

SLIPS = {
    Path(slip["file"]).stem: slip
    for slip in map(
        json.loads, (Path(__file__).parents[1] / "data/slips.jsonl").read_text().splitlines()
    )
}


@pytest.mark.parametrize("name", CLASSICAL)
def test_each_step_is_proved_and_the_slip_is_refuted(name, tmp_path):
    steps = {step.label: step for step in symq.check(name, timeout=30)}
    assert [step.label for step in steps.values() if step.verdict not in ("proved", "cited")] == []
    slip = SLIPS[name]
    before, label, after = _locate(name).read_text().partition(f'"{slip["label"]}"')
    path = tmp_path / "slip.py"
    path.write_text(before + label + after.replace(slip["right"], slip["slip"], 1))
    ((_, derivation),) = load(path)
    lines = derivation._lines
    assert checking._checked(lines[slip["label"]], lines, steps, 30).verdict == "refuted"


def test_a_package_of_the_user_comes_before_a_classical_name(tmp_path, monkeypatch):
    (tmp_path / "heavy_traffic").mkdir()
    (tmp_path / "heavy_traffic/__init__.py").write_text("import symq\nd = symq.Derivation('Mine')")
    monkeypatch.chdir(tmp_path)
    assert [derivation.title for _, derivation in load("heavy_traffic")] == ["Mine"]
