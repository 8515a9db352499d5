"""The share of steps proved, and of planted slips refuted, in a folder of derivations.

    python benchmarks/derivations.py [FOLDER]

Every step in the folder's files is true. Each line of its `slips.jsonl` names a `file`, a `label`,
the `right` text in that step and the `slip` to put in its place. The default is the classical
derivations, with the slips among the test data.
"""

import ast
import json
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

import symq

TIMEOUT = 15
ROOT = Path(__file__).parent.parent


def with_slip(source: str, slip: dict[str, str]) -> str:
    """The derivation with the slip, and without the later steps, which it would only taint."""
    tree, is_later = ast.parse(source), False
    steps = [node for node in ast.walk(tree) if is_step(node)]
    for step in sorted(steps, key=lambda node: node.lineno):
        label, statement = step.value.args[:2]
        if is_later:
            step.value = ast.Constant(None)
        elif is_later := label.value == slip["label"]:
            statement.value = statement.value.replace(slip["right"], slip["slip"])
    return ast.unparse(tree)


def is_step(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and ast.unparse(node).startswith("d.step(")


def steps_of(path: Path) -> list[symq.Step]:
    try:
        report = symq.check(path, timeout=TIMEOUT)
        return [step for step in report if step.verdict != "cited"]
    except symq.InputError as error:
        print(f"{path.name}: {error}", flush=True)
        return [symq.Step("", "", "unknown", "")] * path.read_text().count(".step(")


def main(folder: Path, slips: Path) -> None:
    true: Counter[str] = Counter()
    false: Counter[str] = Counter()
    for path in sorted(folder.glob("*.py")):
        for step in steps_of(path):
            follows = step.gaps and step.label not in step.gaps
            true["follows from a gap" if follows else step.verdict] += 1
            if step.verdict != "proved" and step.label:
                print(f"{path.name} {step.label} {step.verdict}: {step.evidence}", flush=True)
    print("true steps:", dict(true), flush=True)
    for slip in map(json.loads, slips.read_text().splitlines()):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, slip["file"])
            path.write_text(with_slip((folder / slip["file"]).read_text(), slip))
            step = steps_of(path)[-1]
        false[step.verdict] += 1
        if step.verdict != "refuted":
            print(f"slip in {path.name} {step.label} {step.verdict}: {step.evidence}", flush=True)
    print("slips:", dict(false))


if __name__ == "__main__":
    # A new cache, so that the steps before a slip are not judged twice.
    with tempfile.TemporaryDirectory() as os.environ["SYMQ_CACHE_DIR"]:
        if len(sys.argv) > 1:
            main(Path(sys.argv[1]), Path(sys.argv[1], "slips.jsonl"))
        else:
            main(ROOT / "derivations/classical", ROOT / "tests/data/slips.jsonl")
