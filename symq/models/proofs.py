"""How a model says which step of which bundled derivation proves each of its formulas.

For each quantity, the first row that covers a request counts. A quantity without a row, or a row
whose step does not state its formula, fails `tests/export/test_backing.py`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import sympy

from symq.models.declaration import Keys


@dataclass(frozen=True)
class Proof:
    """The step `label` of `derivation` proves the formula of `quantity` for `keys`.

    That is a general formula: its symbols may take any values that meet its conditions and `only`.
    A row without a label declares that no step proves it.
    """

    quantity: str
    derivation: str = ""
    label: str = ""
    keys: Mapping[str, object] = field(default_factory=dict)
    only: tuple[sympy.Basic, ...] = ()
    # The `PARTS` of a named service law that go into a formula for any law.
    parts: tuple[str, ...] = ()
    # What the step assumes of a law that is left unspecified, in words.
    any_law: str = ""


# The model, the quantity, the key of the law and the other keys of each part of a law.
PARTS: dict[str, tuple[str, str, str, dict[str, int]]] = {
    "mean": ("law", "moment", "law", {"k": 1}),
    "square": ("law", "moment", "law", {"k": 2}),
    "cdf": ("law", "cdf", "law", {}),
    "tail": ("law", "tail", "law", {}),
    "density": ("law", "density", "law", {}),
    "laplace": ("law", "laplace", "law", {}),
    "arrivals": ("M/G/1", "arrivals_per_service", "service", {}),
}


@dataclass(frozen=True)
class Proofs:
    """What backs the formulas of one model."""

    rows: tuple[Proof, ...] = ()
    law_key: str = "service"  # the key of the law whose `parts` go in
    any_value: tuple[str, ...] = ()  # keys that the rows cover whatever their values
    by_algebra: str = ""  # what the model solves exactly where no row serves
    # Another model and its keys, if the formula for these keys is that model's.
    borrowed: Callable[[Keys], tuple[str, Keys] | None] = lambda keys: None


UNLIMITED = {"buffer": "inf"}
MEANS = "mean_number mean_queue mean_wait mean_sojourn"
STATES = f"pmf utilization wait_probability {MEANS}"
LOSSES = "loss_probability losses_per_cycle"
WAITS = "waiting_cdf waiting_tail"
TIMES = f"{WAITS} sojourn_cdf sojourn_tail"


def proved(
    derivation: str,
    quantities: str,
    case: str,
    keys: Keys,
    parts: str = "",
    only: tuple[sympy.Basic, ...] = (),
) -> Iterator[Proof]:
    """A row for each of the quantities, whose step is labelled with its name and the case."""
    for quantity in quantities.split():
        label = f"{quantity}, {case}" if case else quantity
        yield Proof(quantity, derivation, label, keys, only, tuple(parts.split()))


def unproved(quantities: str, keys: Keys) -> Iterator[Proof]:
    return (Proof(quantity, keys=keys) for quantity in quantities.split())
