"""Remove side conditions from the rules one at a time, and count those that are caught.

python benchmarks/removed_conditions.py --count 30 --seed 1

The campaign and the traps first run on the rules as they are, which shows where each condition
fails. Removing a condition can change only those cases, so only they are run again.
"""

import argparse
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

from soundness import conditions
from soundness.cases import RULES
from soundness.edits import labelled_claims
from soundness.running import Runner
from soundness_campaign import cases_of, run

SECONDS = 20  # for the cases of one condition


def caught(label: str, baseline: list[dict], seconds: float) -> str | None:
    """The first case that goes wrong without the condition."""
    reached = [each for each in baseline if label in each["failed"] and not each["disagreements"]]
    # Traps first, and then those in which few other conditions stand in the way.
    reached.sort(key=lambda each: (each["key"][0] != "trap", len(each["failed"]), each["seconds"]))
    for result in Runner(watched=True).results((each["key"] for each in reached), label):
        if result["disagreements"]:
            return f"{result['key'][0]}: {result['case']}"
        if (seconds := seconds - result["seconds"]) < 0:
            break
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1, help="of the draw")
    parser.add_argument("--rounds", type=int, default=12, help="of the campaign")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--baseline", type=Path, help="keep the first run in this JSON file")
    options = parser.parse_args()
    if options.baseline and options.baseline.exists():
        baseline = json.loads(options.baseline.read_text(encoding="utf-8"))
    else:
        traps = [("trap", 0, position) for position in range(len(labelled_claims(False)))]
        baseline = run(traps + cases_of(0, options.rounds, list(RULES)), options.jobs, watched=True)
        if options.baseline:
            options.baseline.write_text(json.dumps(baseline), encoding="utf-8")
    labels = conditions.labels()
    drawn = Random(options.seed).sample(labels, min(options.count, len(labels)))

    def try_without(label: str) -> bool:
        case = caught(label, baseline, SECONDS)
        print("caught" if case else "MISSED", label, f"\n       {case}" if case else "", flush=True)
        return case is not None

    with ThreadPoolExecutor(options.jobs) as pool:
        count = sum(pool.map(try_without, drawn))
    print(f"{count} of {len(drawn)} caught, drawn from {len(labels)} (target: nine in ten)")


if __name__ == "__main__":
    main()
