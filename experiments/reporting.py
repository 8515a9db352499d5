"""Markdown tables for the experiments."""

import math
from collections.abc import Iterable, Sequence

from symq import Estimate


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    print(f"| {' | '.join(header)} |")
    print("|" + "---|" * len(header))
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def with_interval(found: Estimate) -> str:
    """The estimate and the half-width. A dagger marks an interval that cannot be trusted."""
    mark = "" if found.trusted else " †"
    if math.isnan(found.estimate):
        return f"none{mark}"
    return f"{found.rounded(found.estimate)} ± {found.rounded(found.half_width)}{mark}"
