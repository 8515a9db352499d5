"""Compare the proof rules and the judge with the evaluator, on terms and claims from a seed.

python benchmarks/soundness_campaign.py --rounds 40
python benchmarks/soundness_campaign.py --rounds 8 --commit 6640e41
"""

import argparse
import json
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checkouts import checkout_of
from soundness.cases import ROUND
from soundness.running import ROOT, Case, Runner


def cases_of(seed: int, rounds: int, kinds: list[str]) -> list[Case]:
    return [
        (kind, seed, turn * ROUND[kind] + position)
        for turn in range(rounds)
        for kind in kinds
        for position in range(ROUND[kind])
    ]


def run(cases: list[Case], jobs: int, checkout: Path = ROOT, watched: bool = False) -> list[dict]:
    def share(job: int) -> list[dict]:
        found = []
        for result in Runner(checkout, watched).results(cases[job::jobs]):
            found.append(result)
            if result["disagreements"]:
                print(
                    result["key"], result["case"], "\n   ", result["disagreements"][0], flush=True
                )
        return found

    with ThreadPoolExecutor(jobs) as pool:
        return [result for results in pool.map(share, range(jobs)) for result in results]


def summary(results: list[dict]) -> str:
    counts: dict[str, Counter] = {}
    for result in results:
        for kind in ("all", result["key"][0]):
            counts.setdefault(kind, Counter()).update(
                cases=1,
                compared=bool(result["comparisons"]),
                comparisons=result["comparisons"],
                disagreeing=bool(result["disagreements"]),
                errors="error" in result,
                seconds=result["seconds"],
            )
    columns = ("cases", "compared", "comparisons", "disagreeing", "errors", "seconds")
    rows = [f"{'':18}" + "".join(f"{each:>13}" for each in columns)]
    for kind, count in sorted(counts.items(), key=lambda pair: pair[0] == "all"):
        rows.append(f"{kind:18}" + "".join(f"{count[each]:13.0f}" for each in columns))
    return "\n".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--kind", action="append", choices=ROUND, help="only these kinds of case")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--commit", help="try the code of this commit")
    parser.add_argument("--output", type=Path, help="write every result to this JSON file")
    options = parser.parse_args()
    cases = cases_of(options.seed, options.rounds, options.kind or list(ROUND))
    with checkout_of(options.commit) as checkout:
        results = run(cases, options.jobs, checkout)
    if options.output:
        options.output.write_text(json.dumps(results), encoding="utf-8")
    print(summary(results))
    sys.exit(any(result["disagreements"] for result in results))


if __name__ == "__main__":
    main()
