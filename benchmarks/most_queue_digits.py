"""Grade the library most-queue with `symq.compare`: its correct digits, regime by regime.

A case on which the library raises an exception counts as having no value.
"""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from importlib.metadata import version
from typing import Any

from most_queue.theory.fifo.erlang import erlang_b_formula, erlang_c_formula
from most_queue.theory.fifo.mg1 import MG1Calc
from most_queue.theory.fifo.mmnr import MMnrCalc

import symq

Case = dict[str, Any]

SHAPE, RATE = 1.5, 1.5  # of the gamma service time; both are exact as doubles


def number(raw: object) -> float:
    return float(Fraction(str(raw)))


def erlang_b(case: Case) -> float:
    return erlang_b_formula(number(case["load"]), case["servers"])


def erlang_c(case: Case) -> float:
    return erlang_c_formula(number(case["load"]), case["servers"])


def finite_buffer_loss(case: Case) -> float:
    queue = MMnrCalc(n=case["servers"], r=case["buffer"])
    queue.set_sources(number(case["load"]))
    queue.set_servers(1.0)
    return queue.get_busy_probability()


def gamma_queue(case: Case) -> MG1Calc:
    moments = [SHAPE / RATE]
    for k in (1, 2, 3):
        moments.append(moments[-1] * (SHAPE + k) / RATE)
    queue = MG1Calc()
    queue.set_sources(number(case["arrival_rate"]))
    queue.set_servers(moments)
    return queue


def gamma_wait(case: Case) -> float:
    return gamma_queue(case).get_w()[0]


def gamma_pmf(case: Case) -> float:
    return gamma_queue(case).get_p()[case["i"]]


LOSS = {"model": "M/M/m", "quantity": "loss_probability"}
WAIT = {"model": "M/M/m", "quantity": "wait_probability"}
GAMMA = {"model": "M/G/1", "service": f"gamma({SHAPE}, {RATE})"}
GAMMA_PMF = GAMMA | {"quantity": "pmf", "arrival_rate": "0.5"}
REGIMES: dict[str, tuple[Callable[[Case], float], Case]] = {
    "Erlang B, 1,000 servers": (
        erlang_b,
        LOSS | {"servers": 1000, "buffer": 0, "load": "500..1500:100"},
    ),
    "Erlang C, 1,000 servers": (erlang_c, WAIT | {"servers": 1000, "load": "900..990:10"}),
    "M/M/4/r loss, ordinary loads": (
        finite_buffer_loss,
        LOSS | {"servers": 4, "buffer": "0..20:5", "load": "0.5..7.5"},
    ),
    "M/M/4/r loss, load 1e-9 above 4": (
        finite_buffer_loss,
        LOSS | {"servers": 4, "buffer": "5..50:5", "load": "4.000000001"},
    ),
    "M/M/4/r loss, load 4": (
        finite_buffer_loss,
        LOSS | {"servers": 4, "buffer": "0..20:5", "load": 4},
    ),
    "M/M/m/r loss, 150 to 200 servers": (
        finite_buffer_loss,
        LOSS | {"servers": "150..200:10", "buffer": 10, "load": 140},
    ),
    "M/G/1 mean wait": (
        gamma_wait,
        GAMMA | {"quantity": "mean_wait", "arrival_rate": "0.1..0.9:0.1"},
    ),
    "M/G/1 pmf, i = 0..10": (gamma_pmf, GAMMA_PMF | {"i": "0..10"}),
    "M/G/1 pmf, i = 20..30": (gamma_pmf, GAMMA_PMF | {"i": "20..30"}),
    "M/G/1 pmf, i = 50..60": (gamma_pmf, GAMMA_PMF | {"i": "50..60"}),
}


def grade(implementation: Callable[[Case], float], grid: Case) -> str:
    cases, troubles = [], Counter[str]()
    for case in symq.list_cases(grid):
        try:
            value = implementation(case)
        except ArithmeticError as error:
            value = None
            troubles[type(error).__name__] += 1
        cases.append(case | {"value": value})
    grades = symq.compare(cases)
    for graded in grades:
        if graded.error:
            raise graded.error
        if graded.remark and graded.case["value"] is not None:
            troubles[graded.remark] += 1
    worst, median = grades[0].correct_digits, grades[len(grades) // 2].correct_digits
    remarks = ", ".join(f"{count} x {trouble}" for trouble, count in troubles.items())
    return f"{len(grades):6}{worst:7}{median:8}  {remarks}".rstrip()


def main() -> None:
    print(f"most-queue {version('most-queue')}: correct digits")
    print(f"{'regime':34}{'cases':>6}{'worst':>7}{'median':>8}")
    for regime, (implementation, grid) in REGIMES.items():
        print(f"{regime:34}{grade(implementation, grid)}")


if __name__ == "__main__":
    main()
