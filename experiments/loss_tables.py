"""Tables 1 to 3 of Goricheva and Morozov, "Regenerative simulation of loss probability in
queueing systems with finite buffer", at their run length. Row r of a table uses the seed r.
"""

from collections.abc import Iterator
from fractions import Fraction

from reporting import print_table, with_interval

import symq

ARRIVALS = 20_000

# load, servers, buffer, printed estimate, printed value
TABLE_1 = [
    (4.06, 2, 0, "0.6162", "0.6193"), (4.06, 2, 5, "0.5072", "0.5096"),
    (4.06, 2, 10, "0.5093", "0.5069"), (4.06, 2, 20, "0.5116", "0.5069"),
    (4.06, 2, 50, "0.5101", "0.5069"), (4.06, 2, 100, "0.5035", "0.5069"),
    (4.06, 4, 0, "0.3146", "0.3160"), (4.06, 4, 10, "0.0852", "0.0822"),
    (4.06, 4, 20, "0.0564", "0.0500"), (1.56, 2, 0, "0.3228", "0.3220"),
    (1.56, 2, 5, "0.0521", "0.0512"), (1.56, 2, 7, "0.0011", "0.0009"),
    (8, 4, 10, "0.5034", "0.5000"), (8, 4, 100, "0.5054", "0.5000"),
    (8, 2, 10, "0.7493", "0.7500"), (8, 2, 100, "0.7418", "0.7500"),
    (8, 2, 500, "0.7275", "0.7500"),
]  # fmt: skip
# service, load, servers, buffer, printed cycles, printed losses a cycle, printed estimate
TABLE_2 = [
    ("Pareto", 1.28, 1, 0, 8789, "1.27", "0.5604"), ("Pareto", 1.28, 1, 5, 759, "6.56", "0.2494"),
    ("M", 1, 1, 0, 10042, "0.99", "0.4977"), ("M", 1, 3, 0, 18646, "0.07", "0.0676"),
    ("M", 4.06, 2, 0, 7570, "1.64", "0.6213"), ("M", 4.06, 2, 10, 13, "472.23", "0.5203"),
    ("M", 4.06, 4, 0, 13678, "0.46", "0.3160"), ("M", 4.06, 4, 10, 3198, "0.47", "0.0756"),
    ("M", 4.06, 4, 20, 1718, "0.70", "0.0604"),
]  # fmt: skip
# arrival rate, service rate, buffer, printed cycles, printed losses a cycle, printed estimate
TABLE_3 = [
    (7, 1.5, 5, 4, "3456.750", "0.7823"), (5, 3, 5, 340, "24.230", "0.4123"),
    (4, 4, 3, 3991, "0.980", "0.1965"), (3, 5, 3, 8699, "0.140", "0.0621"),
    (1.5, 8, 3, 16096, "0.001", "0.0013"),
]  # fmt: skip
PARETO = "pareto(2.6, 1)"
COMPARED = ["printed", "simulated", "exact"]


def compared(model: str, quantity: str, keys: dict, printed: str, seed: int, **run) -> list:
    found = symq.simulate(model, quantity, arrivals=ARRIVALS, seed=seed, **run, **keys)
    return [printed, with_interval(found), symq.evaluate(model, quantity, digits=4, **keys)]


def cycles(model: str, keys: dict, seed: int) -> int:
    return symq.simulate(model, "loss_probability", arrivals=ARRIVALS, seed=seed, **keys).cycles


def table_1() -> Iterator[list]:
    for seed, (load, servers, buffer, estimate, value) in enumerate(TABLE_1, 1):
        keys = {"load": load, "servers": servers, "buffer": buffer}
        # Most of these systems never empty in a run of this length.
        losses = compared("M/M/m", "loss_probability", keys, estimate, seed, method="batches")
        yield [load, servers, buffer, *losses, value]


def table_2() -> Iterator[list]:
    for seed, (service, load, servers, buffer, count, per_cycle, estimate) in enumerate(TABLE_2, 1):
        model, keys = "M/M/m", {"load": load, "servers": servers, "buffer": buffer}
        if service == "Pareto":
            rate = Fraction(str(load)) / symq.evaluate("law", "moment", law=PARETO, k=1).fraction
            model, keys = "M/G/1", {"arrival_rate": rate, "service": PARETO, "buffer": buffer}
        # Poisson arrivals see time averages.
        free = sum(float(symq.evaluate(model, "pmf", i=i, **keys)) for i in range(servers))
        yield [
            *(service, load, servers, buffer),
            *(count, cycles(model, keys, seed), round(ARRIVALS * free)),
            *compared(model, "losses_per_cycle", keys, per_cycle, seed),
            *compared(model, "loss_probability", keys, estimate, seed),
        ]


def table_3() -> Iterator[list]:
    for seed, (arrival, service, buffer, count, per_cycle, estimate) in enumerate(TABLE_3, 1):
        keys = {"arrival_rate": arrival, "service_rate": service, "servers": 1, "buffer": buffer}
        yield [
            *(arrival, service, buffer, count, cycles("M/M/m", keys, seed)),
            *compared("M/M/m", "losses_per_cycle", keys, per_cycle, seed),
            *compared("M/M/m", "loss_probability", keys, estimate, seed),
        ]


def main() -> None:
    results = ["losses a cycle: printed", *COMPARED[1:], "loss: printed", *COMPARED[1:]]
    header = ["ρ", "m", "n", "printed estimate", *COMPARED[1:], "printed value"]
    print_table("Table 1", header, table_1())
    header = ["service", "ρ", "m", "n", "cycles: printed", "simulated", "find a free server"]
    print_table("Table 2", header + results, table_2())
    print_table("Table 3", ["λ", "μ", "n", "cycles: printed", "simulated", *results], table_3())


if __name__ == "__main__":
    main()
