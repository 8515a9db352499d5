"""symq's verdicts on the labelled claims, beside those of plain SymPy."""

import json
import multiprocessing
import statistics
import time
from collections import Counter
from pathlib import Path

import sympy

import symq
from symq.proof.run.proving import read_claim
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import Node, number

SECONDS = 5
DATA = Path(__file__).parent.parent / "tests" / "data"
_FLAGS = {">": "positive", ">=": "nonnegative", "<": "negative", "!=": "nonzero"}


def plain_sympy(text: str, assume: list[str]) -> str:
    """`doit`, `simplify` and `equals`, with the assumptions that a symbol can carry."""
    claim = read_claim(text, assume)[1]
    flags = {name: {"real": True} for name in claim.variables()}
    for name in claim.integers & flags.keys():
        flags[name]["integer"] = True
    for each in claim.assumptions:
        left, right = each.args
        if right.head == "name" and left == number(0) and each.head in ("<", "<="):
            left, right, each = right, left, Node(each.head.replace("<", ">"))
        if left.head == "name" and right.head == "number" and each.head in _FLAGS:
            if right.value == 0:
                flags[left.text][_FLAGS[each.head]] = True
            elif each.head in (">", ">="):
                flags[left.text]["positive"] = True
    symbols = {name: sympy.Symbol(name, **flag) for name, flag in flags.items()}
    try:
        left, right = (to_sympy(side, symbols).doit() for side in claim.statement.args)
        if claim.statement.head == "=":
            answer = left == right or sympy.simplify(left - right) == 0 or left.equals(right)
        else:
            answer = sympy.simplify(sympy.Rel(left, right, claim.statement.head))
    except Exception:
        return "unknown"
    return (
        "proved"
        if answer in (True, sympy.true)
        else "refuted"
        if answer in (False, sympy.false)
        else "unknown"
    )


def sympy_verdicts(rows: list[dict]) -> list[str]:
    verdicts = []
    pool = multiprocessing.Pool(1)
    for row in rows:
        try:
            verdicts.append(
                pool.apply_async(plain_sympy, (row["claim"], row["assume"])).get(SECONDS)
            )
        except multiprocessing.TimeoutError:
            verdicts.append("unknown")
            pool.terminate()
            pool = multiprocessing.Pool(1)
    pool.terminate()
    return verdicts


def score(name: str, rows: list[dict], verdicts: list[str]) -> None:
    counts = Counter(zip((row["truth"] for row in rows), verdicts, strict=True))
    true = sum(row["truth"] for row in rows)
    print(
        f"  {name:6} true: {counts[True, 'proved']} of {true} proved, "
        f"{counts[True, 'supported']} supported; false: {counts[False, 'refuted']} of "
        f"{len(rows) - true} refuted, {counts[False, 'supported']} supported; "
        f"wrong: {counts[True, 'refuted'] + counts[False, 'proved']}"
    )


def main() -> None:
    symq.prove("x = x")  # starts the process that judges
    for file in ("claims.jsonl", "textbook_claims.jsonl"):
        rows = [json.loads(line) for line in (DATA / file).read_text(encoding="utf-8").splitlines()]
        verdicts, times = [], []
        for row in rows:
            start = time.perf_counter()
            verdicts.append(symq.prove(row["claim"], row["assume"], timeout=SECONDS).verdict)
            times.append(time.perf_counter() - start)
        print(f"{file}: median {statistics.median(times):.2f} s a claim (target 0.3 s)")
        score("symq", rows, verdicts)
        score("SymPy", rows, sympy_verdicts(rows))


if __name__ == "__main__":
    main()
