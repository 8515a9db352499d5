"""How fast `symq check` goes through a manuscript, and how many planted slips it finds.

With files as arguments, slips are planted in copies of those, and nothing is timed.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random

from symq.manuscripts.checking import check_manuscript

TESTS = Path(__file__).parent.parent / "tests"
sys.path.insert(0, str(TESTS / "manuscripts"))
from planting import planted  # noqa: E402

CORRECT = [TESTS / "data" / "manuscripts" / name for name in ("chances.md", "queues.tex")]
MOST_PLANTED = 60  # in one file


def long_manuscript(displays: int) -> str:
    """Copies of a correct manuscript, each in letters of its own, so that their links differ."""
    text = (TESTS / "data" / "manuscripts" / "queues.tex").read_text(encoding="utf-8")
    preamble, body = text.removesuffix("\\end{document}\n").split("\\begin{document}")
    pieces = re.findall(r"(?s).*?(?:\\\]|\\end\{(?:align|equation|eqnarray)\*?\})", body)
    copies = []
    for index in range(displays):
        copy, place = divmod(index, len(pieces))
        letters = r"\\(lambda|mu|rho)\b|(?<![\\A-Za-z])[ab](?![a-z_])(?= *[^ a-z]| *\\)"
        piece = pieces[place].replace("^b", "^{b}")
        if r"\dd\rho" not in piece:  # the variable of a derivative has no subscript
            piece = re.sub(letters, rf"\g<0>_{{{copy}}}", piece)
        copies.append(piece)
    return f"{preamble}\\begin{{document}}{''.join(copies)}\n\\end{{document}}\n"


def timed(path: Path) -> tuple[float, float, str]:
    """Wall and processor seconds of the command with its children, and its line of coverage."""
    environment = os.environ | {"SYMQ_CACHE_DIR": str(path.with_suffix(".cache"))}
    before, started = os.times(), time.perf_counter()
    command = [sys.executable, "-m", "symq", "check", str(path)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    wall, after = time.perf_counter() - started, os.times()
    assert done.returncode == 0, done.stdout + done.stderr
    used = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return wall, used, done.stdout.splitlines()[0].partition(": ")[2]


def speed(folder: Path, sizes: tuple[int, int] = (100, 1000)) -> None:
    short, long = (folder / f"{size}.tex" for size in sizes)
    for path, size in zip((short, long), sizes, strict=True):
        path.write_text(long_manuscript(size), encoding="utf-8")
    wall, used, coverage = timed(short)
    print(f"{sizes[0]} displays: {wall:.1f} s (target 30), processor {used:.1f} s; {coverage}")
    edited = short.read_text(encoding="utf-8").replace("= 0.1218", "= 0.122", 1)
    short.write_text(edited.replace("The queue is", "\n\nThe line is"), encoding="utf-8")
    again = timed(short)
    print(f"after a small edit: {again[0]:.1f} s (target 3), processor {again[1]:.1f} s")
    longer = timed(long)
    print(f"{sizes[1]} displays: {longer[1] / used:.1f} times the processor time (target about 10)")


def read_back(path: Path) -> None:
    """symq's own LaTeX for the five papers may be blamed only where it quotes a misprint."""
    command = [sys.executable, "-m", "symq", "check", "--no-cache", "-o", str(path)]
    subprocess.run(command, check=True)
    lines = path.read_text(encoding="utf-8").split("\n")
    results = list(check_manuscript(str(path), seconds=0))
    blamed = [result.place.line for result in results if result.answer.verdict == "refuted"]
    marks = (re.findall(r"As printed|Corrected|end.erratum", " ".join(lines[:n])) for n in blamed)
    others = sum(found[-1:] != ["As printed"] for found in marks)
    print(f"read back: {len(results)} links, {len(blamed)} slips, {others} no errata (target 0)")


def recall(paths: list[Path]) -> None:
    """One slip at a time, on a line whose last link symq confirms as it stands."""
    counts: Counter[tuple[str, bool]] = Counter()
    random = Random(0)
    for path in paths:
        text = path.read_text(encoding="utf-8")
        results = [x for x in check_manuscript(str(path), seconds=0) if x.place.file == str(path)]
        last = {result.place.line: result.answer.verdict for result in results}
        lines = [line for line, verdict in last.items() if verdict == "supported"]
        for line in random.sample(lines, min(len(lines), MOST_PLANTED)):
            if slip := planted(text, line, random):
                # Beside the original, so that it finds the same macros.
                with tempfile.NamedTemporaryFile(
                    "w", encoding="utf-8", suffix=path.suffix, dir=path.parent
                ) as copy:
                    copy.write(slip[1])
                    copy.flush()
                    found = check_manuscript(copy.name, lines=range(line, line + 1), seconds=0)
                    counts[slip[0], any(x.answer.verdict == "refuted" for x in found)] += 1
    for kind in sorted({kind for kind, _ in counts}):
        print(f"    {kind}: {counts[kind, True]} of {counts[kind, True] + counts[kind, False]}")
    hits = sum(count for (_, is_found), count in counts.items() if is_found)
    print(
        f"planted slips found: {hits} of {counts.total()}, {hits / counts.total():.0%} (target 60%)"
    )


if __name__ == "__main__":
    recall([Path(each) for each in sys.argv[1:]] or CORRECT)
    if not sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            speed(Path(scratch))
            read_back(Path(scratch) / "papers.tex")
