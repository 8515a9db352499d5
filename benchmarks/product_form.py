"""Networks and links beside LINE's routines in doubles: correct digits, and speed.

Only functions of `line_solver.api` are called, which are written in Python and NumPy.
"""

import warnings
from fractions import Fraction
from functools import partial
from importlib.metadata import version
from typing import Any

import erlang
import numpy as np
from line_solver.api.lossn import lossn_manjunath
from line_solver.api.pfqn import pfqn_mva, pfqn_mvams

import symq

Case = dict[str, Any]
RUNS = 3
seconds = partial(erlang.seconds, runs=RUNS)


def doubles(raw: Any) -> Any:
    return np.vectorize(lambda x: float(x) if x == "inf" else float(Fraction(x)))(
        np.array(raw, dtype=object)
    )


def network(case: Case) -> float:
    demands, servers = doubles(case["demands"]).T, doubles(case["servers"])
    queues, population = np.isfinite(servers), doubles(case["population"])
    arguments = demands[queues], population, demands[~queues].sum(axis=0)
    if max(servers[queues]) == 1 and "arrival_rates" not in case:
        numbers = pfqn_mva(*arguments)[2]
    else:
        rates = doubles(case.get("arrival_rates", [0] * len(population)))
        numbers = pfqn_mvams(rates, *arguments, None, servers[queues])[1]
    return float(numbers[case["node"] - 1, case["job_class"] - 1])  # the delays come last


def link(case: Case) -> float:
    losses = lossn_manjunath(doubles(case["loads"]), [case["sizes"]], [case["servers"]])[1]
    return float(losses[case["job_class"] - 1])


def peer(case: Case) -> float:
    return network(case) if case["model"] == "network" else link(case)


NUMBER = {"model": "network", "quantity": "mean_number", "job_class": 1}
LOSS = {"model": "multirate", "quantity": "loss_probability"}
ONE_CLASS = NUMBER | {
    "demands": [[1, "0.98", "0.6", 2000]],
    "servers": [1, 1, 1, "inf"],
    "population": [2000],
}
THREE_CLASSES = NUMBER | {
    "demands": [[10, 5, 1, 2, 7, 100], [1, 9, 6, 3, 2, 50], [4, 4, 8, 9, 1, 80]],
    "servers": [1, 1, 1, 1, 1, "inf"],
    "population": [20, 20, 20],
}
SEVERAL = NUMBER | {"demands": [[8, 3, "0.5"]], "servers": [8, 4, 1], "node": "1..3"}
MIXED = NUMBER | {
    "demands": [[1, "0.25"], [8, 3]],
    "servers": [8, 4],
    "arrival_rates": [1, 0],
    "node": "1..2",
    "job_class": "1..2",
}
LARGE_LINK = LOSS | {"servers": 2000, "loads": [900, 100, 10], "sizes": [1, 6, 48]}
SMALL_LINK = LOSS | {"loads": [10, 5], "sizes": [1, 4], "job_class": "1..2"}
REGIMES = {
    "single servers, 2,000 customers": ONE_CLASS | {"node": "1..3"},
    "single servers, three classes of 20": THREE_CLASSES | {"node": "1..5"},
    "8, 4 and 1 servers, 10 customers": SEVERAL | {"population": [10]},
    "8, 4 and 1 servers, 50 customers": SEVERAL | {"population": [50]},
    "8, 4 and 1 servers, 200 customers": SEVERAL | {"population": [200]},
    "mixed, 8 and 4 servers, 5 customers": MIXED | {"population": ["inf", 5]},
    "mixed, 8 and 4 servers, 50 customers": MIXED | {"population": ["inf", 50]},
    "link of 20 to 50 servers": SMALL_LINK | {"servers": "20..50:10"},
    "link of 150 to 200 servers, light load": SMALL_LINK | {"servers": "150..200:25"},
    "link of 2,000 servers": LARGE_LINK | {"job_class": "1..3"},
}
TIMED = {  # with the target in seconds
    "2,000 customers of one class": (ONE_CLASS | {"node": 1}, 0.1),
    "three classes of 20 at six nodes": (THREE_CLASSES | {"node": 1}, 1),
    "a link of 2,000 servers": (LARGE_LINK | {"job_class": 3}, 0.1),
}


def grade(grid: Case) -> str:
    grades = symq.compare([case | {"value": peer(case)} for case in symq.list_cases(grid)])
    for graded in grades:
        if graded.error:
            raise graded.error
    worst, median = grades[0], grades[len(grades) // 2]
    example = f"{worst.case['value']:.6g} for {float(worst.reference):.6g}"
    return f"{len(grades):6}{worst.correct_digits:7}{median.correct_digits:8}  {example}"


def main() -> None:
    warnings.simplefilter("once")
    print(f"LINE {version('line-solver')}: correct digits")
    print(f"{'regime':40}{'cases':>6}{'worst':>7}{'median':>8}  the worst")
    for regime, grid in REGIMES.items():
        print(f"{regime:40}{grade(grid)}", flush=True)
    print(f"\nCPU time, best of {RUNS}; symq at 30 digits")
    for task, (case, target) in TIMED.items():
        keys = {key: case[key] for key in case.keys() - {"model", "quantity"}}
        ours = seconds(partial(symq.evaluate, case["model"], case["quantity"], **keys))
        theirs, verdict = seconds(partial(peer, case)), "met" if ours <= target else "MISSED"
        print(
            f"{task:34}symq {ours:.4f} s   LINE {theirs:.4f} s   ratio {theirs / ours:.2g}   "
            f"target {target} s: {verdict}"
        )


if __name__ == "__main__":
    main()
