"""A slice of the soundness campaign finds nothing, unless a side condition is removed."""

import subprocess
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def test_the_rules_agree_with_the_evaluator():
    command = [sys.executable, BENCHMARKS / "soundness_campaign.py", "--rounds=1", "--jobs=1"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    comparisons = [int(line.split()[-4]) for line in done.stdout.splitlines()[1:]]
    assert min(comparisons) > 0, done.stdout
    assert comparisons[-1] > 1000


@pytest.mark.parametrize(
    ("condition", "kind"),
    [("require(base, NONZERO)", "elementary"), ("require(count, NONNEGATIVE)", "sum")],
)
def test_the_campaign_notices_a_removed_condition(condition, kind, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    from soundness import conditions
    from soundness.running import Runner

    label = next(each for each in conditions.labels() if condition in each)
    results = Runner(watched=True).results(((kind, 0, n) for n in range(400)), label)
    assert any(result["disagreements"] for result in results)
    results.close()
