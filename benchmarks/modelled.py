"""How many planted slips `symq check` finds with a model, and how long it takes.

    python benchmarks/modelled.py [SLIPS_PER_LINE [MANUSCRIPT...]]

Each slip of `planting.py` goes on a line that the model supports, or on a definition that such a
line uses. It counts as found if its line is the only one that is called a slip.
"""

import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

from symq.manuscripts.links import links_of
from symq.manuscripts.modelled.answering import rulings
from symq.manuscripts.questions import Answer
from symq.manuscripts.source.document import read_document
from symq.proof.run.cache import Cache

TESTS = Path(__file__).parent.parent / "tests"
sys.path.insert(0, str(TESTS / "manuscripts"))
from planting import planted  # noqa: E402

LONG_PAPER = ("servers", "breakdowns", "working_vacations", "retrials", "batches", "catastrophes")


def answers(path: Path, cache: Cache) -> list[tuple[int, Answer]]:
    document = read_document(str(path))
    found = rulings(document, links_of(document), cache)
    return [(at.place.line, ruling.answer) for at, ruling in found.items()]


def plant(path: Path, count: int, cache: Cache) -> Counter[str]:
    text, before, tally = path.read_text(), answers(path, cache), Counter[str]()
    tally["alarms without a slip"] = sum(
        x.verdict == "refuted" or bool(x.warning) for _, x in before
    )
    lines = {line for line, x in before if x.verdict in ("supported", "cited")}
    for line, draw in ((x, y) for x in sorted(lines) for y in range(count)):
        if slip := planted(text, line, Random(f"{path.name} {line} {draw}")):
            path.write_text(slip[1])
            after = answers(path, cache)
            blamed = {at for at, x in after if x.verdict == "refuted"}
            kind = "found" if blamed == {line} else "blamed elsewhere" if blamed else "missed"
            if not blamed and any(x.warning for at, x in after if at == line):
                kind = "only a warning"
            elif not blamed and [x.verdict for _, x in after] == [x.verdict for _, x in before]:
                kind = "unnoticed, or no slip"
            tally[kind] += 1
            if kind != "found":
                print(
                    f"{path.name}:{line}: {kind} {sorted(blamed)}:", slip[1].split("\n")[line - 1]
                )
    path.write_text(text)
    return tally


def seconds_of(path: Path) -> float:
    start = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "symq", "check", path], capture_output=True, check=False)
    end = resource.getrusage(resource.RUSAGE_CHILDREN)
    return end.ru_utime + end.ru_stime - start.ru_utime - start.ru_stime


def time_long_paper(folder: Path) -> None:
    """The manuscripts are the sections of one paper, so it has six models to solve."""
    parts = (
        re.sub(r"\\section", r"\\subsection", (folder / f"{x}.tex").read_text()) for x in LONG_PAPER
    )
    text = "".join(f"\\section{{A queue}}\n{part}" for part in parts)
    (path := folder / "long.tex").write_text(text)
    os.environ["SYMQ_CACHE_DIR"] = str(folder / "empty cache")
    count = sum(bool(link.formula.environment) for link in links_of(read_document(str(path))))
    first = seconds_of(path)
    path.write_text(text.replace(r"\frac{\beta}{\alpha+\beta}", r"\frac{\alpha}{\alpha+\beta}"))
    print(f"{count} displayed equations: {first:.1f} s, and {seconds_of(path):.1f} s after an edit")


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 2
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SYMQ_CACHE_DIR"] = scratch
        folder = Path(shutil.copytree(TESTS / "data" / "modelled", Path(scratch, "papers")))
        names = sys.argv[2:] or sorted(x.name for x in folder.iterdir() if x.suffix != ".toml")
        if count:
            cache = Cache()
            print(dict(sum((plant(folder / name, count, cache) for name in names), Counter())))
        if not sys.argv[2:]:
            time_long_paper(folder)


if __name__ == "__main__":
    main()
