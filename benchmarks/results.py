"""How many results of public texts `symq check` confirms, and how many slips in them it flags.

    python benchmarks/results.py LIST.jsonl FOLDER

Each row of the list has `repo`, `commit`, `file` and `line`. The text is FOLDER/repo/commit/file,
with seven digits of the commit. A row with `slip` is a real slip. One with `planted`, which
has `old`, `new` and `occurrence`, says what slip to plant on its line.
Each confirmed result also gets slips of the kinds in `planting.py`.

With no arguments it times the command on 100 displays, half of which are derived results.
"""

import json
import re
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from random import Random

from manuscripts import TESTS, planted, timed

from symq.manuscripts.checking import CONFIRMED, Result, check_manuscript
from symq.manuscripts.report import is_finding

DRAWN = 2  # further slips in each confirmed result
AROUND = 40  # the lines before and after the results of a text in which findings are counted
SHARES = {
    "results confirmed": "45%",
    "listed slips flagged": "25%",
    "drawn slips flagged": "",
    "real slips flagged": "",
    "false results confirmed": "0",
}


def checked(path: Path, first: int, last: int) -> list[Result]:
    return list(check_manuscript(str(path), seconds=0, lines=range(first, last + 1)))


def on_line(results: list[Result], line: int) -> list[Result]:
    """The links that begin on the line, or else those of the formula that holds it."""
    own = [each for each in results if each.place.line == line]
    around = [x for x in results if x.formula.place.line <= line <= x.formula.tokens[-1].line]
    return own or [each for each in around if each.place.line < line][-1:] or around[:1]


def outcome(results: list[Result]) -> str:
    """A line is confirmed if its last equality is."""
    if any(map(is_finding, results)):
        return "flagged"
    readings = (re.sub(r"\[[^]]*\]", "", each.answer.reading) for each in results)
    equal = [x for x, text in zip(results, readings, strict=True) if not text or " = " in text]
    return "confirmed" if equal and equal[-1].answer.verdict in CONFIRMED else "unchecked"


def outcome_with(path: Path, text: str, line: int) -> str:
    # Beside the original, so that it finds the same macros.
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", suffix=path.suffix, dir=path.parent
    ) as copy:
        copy.write(text)
        copy.flush()
        return outcome(on_line(checked(Path(copy.name), line - 2, line + 1), line))


def with_listed_slip(text: str, line: int, slip: dict) -> str:
    lines = text.split("\n")
    parts, count = lines[line - 1].split(slip["old"]), slip["occurrence"]
    lines[line - 1] = (
        slip["old"].join(parts[:count]) + slip["new"] + slip["old"].join(parts[count:])
    )
    return "\n".join(lines)


def measure(path: Path, rows: list[dict], counts: Counter) -> None:
    text, lines = path.read_text(encoding="utf-8", errors="replace"), [x["line"] for x in rows]
    results = checked(path, min(lines) - AROUND, max(lines) + AROUND)
    counts["displays"] += len({id(each.formula) for each in results if each.formula.environment})
    known = [each for row in rows if row.get("slip") for each in on_line(results, row["line"])]
    for each in (x for x in results if is_finding(x) and x not in known):
        counts["other warnings" if each.answer.warning else "other errors"] += 1
        print(f"{path}:{each.place.line}: {each.answer.warning or 'error: ' + each.answer.mend}")

    def count(share: str, is_met: bool) -> None:
        counts[share, is_met] += 1

    for row in rows:
        line = row["line"]
        found = outcome(on_line(results, line))
        slips = {"real": found} if row.get("slip") else {}
        if not row.get("slip"):
            count("results confirmed", found == "confirmed")
        if "planted" in row:
            slips["listed"] = outcome_with(path, with_listed_slip(text, line, row["planted"]), line)
        for seed in range(DRAWN if found == "confirmed" and not row.get("slip") else 0):
            if slip := planted(text, line, Random(f"{line} {seed}")):
                slips[f"drawn {seed}"] = outcome_with(path, slip[1], line)
        for kind, fate in slips.items():
            count(f"{kind.split()[0]} slips flagged", fate == "flagged")
            count("false results confirmed", fate == "confirmed")
        print(f"{path.name}:{line}: {found}; with a slip: {slips}")


def speed(folder: Path) -> None:
    """Copies of a text of derived results, each with rates and probabilities of its own."""
    text = (TESTS / "data" / "manuscripts" / "results.tex").read_text(encoding="utf-8")
    displays = text.count("\\[") + text.count("\\begin{align")
    text = re.sub(r"(?<![\\a-z])(p|q|u|R|\\pi)_", r"@{\1}_", text)
    copies = [
        text.replace("@", accent).replace("\\lambda", f"\\lambda_{{{n}}}")
        for n, accent in enumerate((r"\bar", r"\hat", r"\tilde", r"\check", r"\breve"))
    ]
    (path := folder / "results.tex").write_text(whole := "".join(copies), encoding="utf-8")
    wall, used, coverage = timed(path)
    print(f"{displays * len(copies)} displays: {wall:.1f} s (target 30), processor {used:.1f} s")
    print(coverage)
    path.write_text(whole.replace(r"_0 = 1-\rho", r"_0 = -\rho + 1", 1), encoding="utf-8")
    wall, used, _ = timed(path)
    print(f"after an edit of a premise: {wall:.1f} s (target 3), processor {used:.1f} s")


def main(listing: Path, folder: Path) -> None:
    texts = defaultdict(list)
    for row in map(json.loads, listing.read_text(encoding="utf-8").splitlines()):
        texts[folder / row["repo"] / row["commit"][:7] / row["file"]].append(row)
    counts: Counter = Counter()
    for path, rows in texts.items():
        measure(path, rows, counts)
    for share, target in SHARES.items():
        hits, misses = counts[share, True], counts[share, False]
        print(f"{share}: {hits} of {hits + misses}", f"(target {target})" if target else "")
    print(
        f"in {counts['displays']} displays, {counts['other warnings']} warnings and "
        f"{counts['other errors']} errors are not on the list, and may be false; read them above "
        "(targets: one false warning in 100 displays, and nine errors in ten real)"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        main(*map(Path, sys.argv[1:]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            speed(Path(scratch))
