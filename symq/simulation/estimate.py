"""What a simulation found."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from symq.numeric.value import Value
from symq.simulation.history import Checkpoint, Record
from symq.simulation.intervals import BATCHES, Method


@dataclass(frozen=True)
class Estimate:
    """An estimate with its confidence interval, which holds only if `trusted`.

    `cycles` counts complete regeneration cycles. `method` says whether the interval comes from
    them or from batch means. `estimate` is NaN if the run gives none. `exact` is symq's reference
    value, where it has one. `model`, `quantity` and `keys` are what was asked for. `half_width` is
    the distance to the farther end of the interval, and `warnings` say why it is not trusted.

    >>> from symq import simulate
    >>> found = simulate("M/M/m", "pmf", load=0.5, servers=1, i=0, arrivals=20_000, seed=1)
    >>> found.low < found.estimate < found.high, found.method, found.exact.fraction
    (True, 'cycles', Fraction(1, 2))
    """

    model: str
    quantity: str
    keys: Mapping[str, object]
    estimate: float
    low: float
    high: float
    half_width: float  # to the farther end, before that is cut to the quantity's range
    confidence: float
    cycles: int
    arrivals: int
    method: Method
    seed: int
    exact: Value | None
    warnings: tuple[str, ...]
    _record: Record = field(repr=False, compare=False)

    @cached_property
    def history(self) -> tuple[Checkpoint, ...]:
        """The estimate and its interval at up to 200 points of the run."""
        return self._record.checkpoints(self.method, self.confidence)

    @property
    def trusted(self) -> bool:
        """Whether there are no `warnings`, so that the interval has its stated confidence."""
        return not self.warnings

    def covers(self, value: float | Value) -> bool:
        """Whether the interval holds `value`, give or take the rounding of both.

        >>> from symq import simulate
        >>> found = simulate("M/M/m", "pmf", load=0.5, servers=1, i=0, arrivals=20_000, seed=1)
        >>> found.covers(0.5), found.covers(0.6)
        (True, False)
        """
        slack = 1e-9 * abs(self.estimate) if math.isfinite(self.estimate) else 0.0
        number = value.mpf if isinstance(value, Value) else value  # as a float it may underflow
        return bool(self.low - slack <= number <= self.high + slack)

    def rounded(self, number: float) -> str:
        """A number of this estimate, down to the second digit of the half-width.

        >>> from symq import simulate
        >>> found = simulate("M/M/m", "pmf", load=0.5, servers=1, i=0, arrivals=20_000, seed=1)
        >>> found.rounded(0.123456789)[:5]
        '0.123'
        """
        if number == 0 or not (math.isfinite(number) and 0 < self.half_width < math.inf):
            return f"{number:.6g}"
        places = math.floor(math.log10(abs(number))) - math.floor(math.log10(self.half_width))
        digits = min(max(places + 2, 2), 15)
        return (
            f"{number:,.0f}"
            if 10**digits <= abs(number) < 1e15
            else f"{number:#.{digits}g}".rstrip(".")
        )

    def __float__(self) -> float:
        return self.estimate

    def __str__(self) -> str:
        return "\n".join(f"{name:<10}{text}" for name, text in self._lines())

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = "".join(
            f"<tr>{cell('th', name)}{cell('td', html.escape(text))}</tr>"
            for name, text in self._lines()
        )
        return f"<table><caption>{self.model} {self.quantity}</caption>{rows}</table>"

    def _lines(self) -> list[tuple[str, str]]:
        source = "regenerative" if self.method == "cycles" else f"{BATCHES} batch means"
        standing = "" if self.trusted else "; cannot be trusted"
        interval = f"{self.rounded(self.low)} to {self.rounded(self.high)}"
        lines = [
            ("estimate", "none" if math.isnan(self.estimate) else self.rounded(self.estimate)),
            ("interval", f"{interval} ({100 * self.confidence:g}%, {source}{standing})"),
        ]
        if self.exact is not None:
            side = "inside" if self.covers(self.exact) else "outside"
            lines.append(("exact", f"{self.exact} ({side} the interval)"))
        lines += [
            ("cycles", f"{self.cycles:,}"),
            ("arrivals", f"{self.arrivals:,}"),
            ("seed", str(self.seed)),
        ]
        return lines + [("warning", warning) for warning in self.warnings]
