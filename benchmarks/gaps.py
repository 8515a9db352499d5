"""The processor time to check each research derivation with one step made unprovable.

    python benchmarks/gaps.py

The middle step gets a second part, which follows from a citation that no rule can read. So each
attempt does all the work of the real step before it fails, and no counterexample exists.
"""

import ast
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from derivations import is_step

TARGET = 30  # seconds, at the default time limit
CITATION = "Integral(sin(gap*y)/y, (y, 0, oo)) = 0"


def with_gap(source: str) -> str:
    tree = ast.parse(source)
    steps = sorted(filter(is_step, ast.walk(tree)), key=lambda node: node.lineno)
    step = steps[len(steps) // 2]
    statement = step.value.args[1]
    statement.value = re.sub(r"(?= for | if |$)", " and gap = 0", statement.value, count=1)
    citation = ast.parse(f'd.cite("hard", "{CITATION}", "so the gap is 0")', mode="eval").body
    step.value = ast.Tuple([citation, step.value])
    return ast.unparse(tree)


def processor_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    for path in sorted(Path(__file__).with_name("research").glob("*.py")):
        with tempfile.TemporaryDirectory() as scratch:
            changed, started = Path(scratch, path.name), processor_time()
            changed.write_text(with_gap(path.read_text()))
            command = [sys.executable, "-m", "symq", "check", "--no-cache", str(changed)]
            report = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds, summary = (
            processor_time() - started,
            (report.stdout or report.stderr).splitlines()[-1],
        )
        print(f"{path.stem:28} {seconds:5.1f} s, {seconds / TARGET:.2f} of the target: {summary}")


if __name__ == "__main__":
    main()
