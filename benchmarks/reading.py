"""The share of displays whose every side is read, and why the others are not.

Usage: python benchmarks/reading.py MANUSCRIPT...
"""

import sys
from collections import Counter

from symq.manuscripts.source.document import Formula, read_document
from symq.manuscripts.statements import Statement, statements_of


def faults_in(statement: Statement) -> set[str]:
    claimed = {link + step for link in statement.claims for step in (0, 1)}
    return {x.fault for place, x in enumerate(statement.sides) if place not in claimed} - {""}


def main(paths: list[str]) -> None:
    displays: dict[tuple[str, int], set[str]] = {}
    for path in paths:
        formulas = [x for x in read_document(path).items if isinstance(x, Formula)]
        for formula, statements in zip(formulas, statements_of(formulas), strict=True):
            if formula.environment and (statements or formula.fault):
                faults = {formula.fault}.union(*map(faults_in, statements)) - {""}
                displays.setdefault((formula.place.file, formula.place.line), faults)
    read = sum(not faults for faults in displays.values())
    print(f"{read} of {len(displays)} displays with a relation are read")
    for fault, count in Counter(x for each in displays.values() for x in each).most_common(15):
        print(f"{count:6}  {fault}")


if __name__ == "__main__":
    main(sys.argv[1:])
