"""The share of steps proved, and of planted slips refuted, in a folder of derivations.

    python benchmarks/derivations.py FOLDER

Every step in the folder's files is true. Each line of its `slips.jsonl` names a `file`, a `label`,
the `right` text in that step and the `slip` to put in its place.
"""

import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

import symq

TIMEOUT = 15


def with_slip(source: str, slip: dict[str, str]) -> str:
    """The derivation with the slip, and without the later steps, which it would only taint."""
    lines = source.splitlines()
    at = next(i for i, line in enumerate(lines) if f'.step("{slip["label"]}"' in line)
    lines[at] = lines[at].replace(slip["right"], slip["slip"])
    later = [
        line.split("d.step")[0] + "pass" if "d.step(" in line else line for line in lines[at + 1 :]
    ]
    return "\n".join(lines[: at + 1] + later)


def steps_of(path: Path) -> list[symq.Step]:
    try:
        return [step for step in symq.check(path, timeout=TIMEOUT) if step.verdict != "cited"]
    except symq.InputError as error:
        print(f"{path.name}: {error}", flush=True)
        return [symq.Step("", "", "unknown", "")] * path.read_text().count(".step(")


def main(folder: Path) -> None:
    true: Counter[str] = Counter()
    false: Counter[str] = Counter()
    for path in sorted(folder.glob("*.py")):
        for step in steps_of(path):
            true[step.verdict] += 1
            if step.verdict != "proved" and step.label:
                print(f"{path.name} {step.label} {step.verdict}: {step.evidence}", flush=True)
    print("true steps:", dict(true), flush=True)
    for slip in map(json.loads, (folder / "slips.jsonl").read_text().splitlines()):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, slip["file"])
            path.write_text(with_slip((folder / slip["file"]).read_text(), slip))
            step = steps_of(path)[-1]
        false[step.verdict] += 1
        if step.verdict != "refuted":
            print(f"slip in {path.name} {step.label} {step.verdict}: {step.evidence}", flush=True)
    print("slips:", dict(false))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
