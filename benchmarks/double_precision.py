"""The error table of docs/formulas.md: the generated NumPy code against reference values.

Beside it stands the textbook formula typed into doubles. The inputs are exact as doubles, so
the table shows the error of the code, not that of rounding a load such as 0.95.
"""

import itertools
import math
from collections.abc import Callable
from fractions import Fraction

import symq

QUANTITIES = ("loss_probability", "wait_probability", "mean_number", "mean_wait", "pmf")
REGIMES = {
    "light": (0.01, 0.1, 0.3),
    "moderate": (0.5, 0.8, 0.95),
    "critical": (1 - 2**-30, 1.0, 1 + 2**-30),
    "overload": (1.05, 2.0, 100.0),
}
SERVERS = (1, 10, 100, 1000, 10_000)
BUFFERS = (0, 1, 10, 1000, 10**9)

Point = tuple[float, int, int]


def textbook_loss(load: float, servers: int, buffer: int) -> float:
    ratio = load / servers
    try:
        weights = [load**k / math.factorial(k) for k in range(servers + 1)]
        queued = buffer if ratio == 1 else ratio * (1 - ratio**buffer) / (1 - ratio)
        return weights[-1] * ratio**buffer / (sum(weights) + weights[-1] * queued)
    except OverflowError:
        return math.nan


def generated(quantity: str) -> Callable[[float, int, int], float]:
    function = symq.formula("M/M/m", quantity).function("numpy")
    if quantity == "pmf":
        return lambda load, servers, buffer: function(load, servers, buffer, servers // 2)
    return function


def worst_error(
    quantity: str, function: Callable[[float, int, int], float], ratios: tuple[float, ...]
) -> tuple[float, Point]:
    errors = []
    for ratio, servers, buffer in itertools.product(ratios, SERVERS, BUFFERS):
        point = (ratio * servers, servers, buffer)
        keys = {"load": Fraction(point[0]), "servers": servers, "buffer": buffer}
        state = {"i": servers // 2} if quantity == "pmf" else {}
        reference = symq.evaluate("M/M/m", quantity, **keys, **state).mpf
        if 1e-300 < reference < 1e300:
            error = float(abs(float(function(*point)) / reference - 1))
            errors.append((math.inf if math.isnan(error) else error, point))
    return max(errors)


def main() -> None:
    rows = [(f"`{name}`", name, generated(name)) for name in (*QUANTITIES, "losses_per_cycle")]
    rows.append(("textbook `loss_probability`", "loss_probability", textbook_loss))
    print(f"| quantity | {' | '.join(REGIMES)} | worst at load, servers, buffer |")
    print("|---" * (len(REGIMES) + 2) + "|")
    for label, quantity, function in rows:
        worst = [worst_error(quantity, function, ratios) for ratios in REGIMES.values()]
        cells = ["overflow" if error == math.inf else f"{error:.0e}" for error, _ in worst]
        place = ", ".join(f"{number:.12g}" for number in max(worst)[1])
        print(f"| {label} | {' | '.join(cells)} | {place} |")


if __name__ == "__main__":
    main()
