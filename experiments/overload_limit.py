"""The conjecture of Goricheva and Morozov that the loss probability of an overloaded M/GI/m/n
queue tends to 1 - m/ρ as the buffer n grows, for m > 1. Row r uses the seed r.
"""

from itertools import product

from reporting import print_table, with_interval

import symq

ARRIVALS = 2_000_000
LAWS = ["deterministic(1)", "uniform(0, 2)", "lognormal(0, 1)", "pareto(2.6, 1)"]
SYSTEMS = [(2, 2.5), (8, 12)]  # servers, load
BUFFERS = [0, 5, 20, 200]
ROWS = list(product(LAWS, SYSTEMS))
CONFIDENCE = 1 - 0.05 / len(ROWS)  # so that the last column holds jointly at 95%


def row(law: str, servers: int, load: float, seed: int) -> list:
    rate = load / float(symq.evaluate("law", "moment", law=law, k=1))
    estimates = [
        symq.simulate(
            "G/G/m",
            "loss_probability",
            arrival=f"exponential({rate})",
            service=law,
            servers=servers,
            buffer=buffer,
            arrivals=ARRIVALS,
            seed=seed,
            confidence=CONFIDENCE,
            method="batches",
        )
        for buffer in BUFFERS
    ]
    limit, last = 1 - servers / load, estimates[-1]
    verdict = "supported" if last.trusted and last.covers(limit) else "unknown"
    return [f"`{law}`", servers, load, *map(with_interval, estimates), f"{limit:.4f}", verdict]


def main() -> None:
    print_table(
        f"Loss probability, with {100 * CONFIDENCE:g}% intervals",
        ["service", "m", "ρ", *(f"n = {buffer}" for buffer in BUFFERS), "1 − m/ρ", "verdict"],
        (row(law, *system, seed) for seed, (law, system) in enumerate(ROWS, 1)),
    )


if __name__ == "__main__":
    main()
