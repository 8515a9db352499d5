"""The Kolmogorov distances in Gorbatenko's paper on asymptotics of any order for MAP/GI/∞, and
the length of run that it takes to tell order 1 from order 2. Replication r uses the seed r.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from reporting import print_table

import symq

SYSTEM = {
    "Q": [[-0.03, 0.02, 0.01], [0.03, -0.04, 0.01], [0.04, 0.02, -0.06]],
    "d": [[0, 0.3, 0.7], [0.5, 0, 0.5], [0.4, 0.6, 0]],
    "rates": [2, 7, 18],
    "service": "uniform(0, 4)",
}
NUMBERS = range(70)  # the mass beyond is below 1e-7
PRINTED = {30: "0.0182, 0.0163", 50: "0.0144, 0.0127"}
REPLICATIONS = 20
# At N = 1 the orders are far enough apart for a run to separate them.
RUNS = {1: [10**4, 10**5, 10**6], 30: [10**5, 10**6], 50: [10**6]}


@cache
def cdf(scale: int, order: int | None = None) -> np.ndarray:
    case = {"model": "MAP/G/inf", "quantity": "pmf", **SYSTEM, "N": scale, "i": NUMBERS}
    results = symq.evaluate_cases(case | ({"order": order} if order else {}), digits=12)
    return np.cumsum([float(result.value) for result in results])


@cache
def simulated_cdfs(scale: int, arrivals: int) -> np.ndarray:
    """One row a replication. Batches use the end of a run too, which an unfinished cycle drops."""
    keys = {**SYSTEM, "N": scale, "i": NUMBERS, "arrivals": arrivals, "method": "batches"}
    runs = (
        symq.simulate_grid("MAP/G/inf", "pmf", seed=seed, exact=False, **keys)
        for seed in range(1, REPLICATIONS + 1)
    )
    return np.cumsum([[found.estimate for found in run] for run in runs], axis=1)


def distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.abs(first - second).max(axis=-1)


def distances_to_simulation() -> Iterator[list]:
    for scale, lengths in RUNS.items():
        for arrivals in lengths:
            runs = simulated_cdfs(scale, arrivals)
            first, second, exact = (distance(runs, cdf(scale, order)) for order in (1, 2, None))
            medians = (f"{np.median(distances):.4f}" for distances in (first, second, exact))
            yield [scale, f"{arrivals:,}", *medians, f"{np.sum(second < first)} of {REPLICATIONS}"]


def lengths_needed() -> Iterator[list]:
    """A run picks the nearer order, 19 times in 20, once half the gap is 1.645 standard errors.

    This is taken at the number where the orders differ most; the error falls as 1/sqrt(arrivals).
    """
    for scale, lengths in RUNS.items():
        gaps = np.abs(cdf(scale, 1) - cdf(scale, 2))
        errors = simulated_cdfs(scale, lengths[-1]) - cdf(scale)
        error = np.sqrt(np.mean(errors[:, gaps.argmax()] ** 2))
        needed = lengths[-1] * (1.645 * error / (gaps.max() / 2)) ** 2
        exact = (f"{distance(cdf(scale, order), cdf(scale)):.2e}" for order in (1, 2))
        yield [scale, PRINTED.get(scale, ""), *exact, f"{needed:.0e}"]


def main() -> None:
    print_table(
        "Median distance of a simulated law",
        ["N", "arrivals", "to order 1", "to order 2", "to the exact law", "order 2 is nearer"],
        distances_to_simulation(),
    )
    print_table(
        "Distance to the exact law",
        ["N", "printed", "order 1", "order 2", "arrivals to tell them apart"],
        lengths_needed(),
    )


if __name__ == "__main__":
    main()
