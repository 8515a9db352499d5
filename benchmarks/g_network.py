"""Dense G-networks to 50 digits: symq, certified, against `mpmath.findroot`.

symq's time includes reading and checking the parameters. findroot gets them ready as mpmath
numbers, and is timed both as it is usually called and with the Jacobian supplied.
"""

import random
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath

import symq

DIGITS = 50
NODES = 50
TARGET = 20
GROWTH = (50, 100, 200, 500)


def dense_network(size: int) -> dict[str, Any]:
    """Half of the customers go on as positive ones, and a fifth as negative ones."""
    rng = random.Random(size)

    def rates(low: float, high: float) -> list[float]:
        return [round(rng.uniform(low, high), 6) for _ in range(size)]

    return {
        "arrival_rates": rates(0.1, 1),
        "negative_rates": rates(0, 0.3),
        "service_rates": rates(2, 4),
        "routing": [rates(0, 1 / size) for _ in range(size)],
        "negative_routing": [rates(0, 0.4 / size) for _ in range(size)],
    }


def by_symq(network: dict[str, Any]) -> mpmath.mpf:
    return symq.evaluate("G-network", "mean_number", digits=DIGITS, **network).mpf


def findroot_solver(network: dict[str, Any], *, with_jacobian: bool) -> Callable[[], mpmath.mpf]:
    arrivals, negatives, service = (
        [mpmath.mpf(str(rate)) for rate in network[key]]
        for key in ("arrival_rates", "negative_rates", "service_rates")
    )
    nodes = range(len(service))
    positive, negative = (
        [[service[j] * mpmath.mpf(str(network[key][j][i])) for j in nodes] for i in nodes]
        for key in ("routing", "negative_routing")
    )

    def drain(i: int, q: tuple[mpmath.mpf, ...]) -> mpmath.mpf:
        return service[i] + negatives[i] + mpmath.fdot(negative[i], q)

    def equations(*q: mpmath.mpf) -> list[mpmath.mpf]:
        return [q[i] * drain(i, q) - arrivals[i] - mpmath.fdot(positive[i], q) for i in nodes]

    def jacobian(*q: mpmath.mpf) -> mpmath.matrix:
        rows = [[q[i] * negative[i][j] - positive[i][j] for j in nodes] for i in nodes]
        return mpmath.matrix(rows) + mpmath.diag([drain(i, q) for i in nodes])

    def solve() -> mpmath.mpf:
        options = {"J": jacobian} if with_jacobian else {}
        loads = mpmath.findroot(equations, [0.5] * len(service), **options)
        return mpmath.fsum(q / (1 - q) for q in loads)

    return solve


def timed(run: Callable[[], mpmath.mpf]) -> tuple[mpmath.mpf, float]:
    start = time.process_time()
    return run(), time.process_time() - start


def main() -> None:
    network = dense_network(NODES)
    by_symq(dense_network(NODES - 1))  # imports
    value, ours = timed(partial(by_symq, network))
    print(f"{NODES} nodes, {DIGITS} digits; CPU time\nsymq{ours:29.3f} s")
    with mpmath.workdps(DIGITS):
        for name, with_jacobian in (("findroot", False), ("findroot with Jacobian", True)):
            rival, theirs = timed(findroot_solver(network, with_jacobian=with_jacobian))
            if abs(rival / value - 1) > 10 ** (2 - DIGITS):
                raise SystemExit(f"symq and {name} disagree")
            verdict = f"   target {TARGET}: {'met' if theirs >= TARGET * ours else 'MISSED'}"
            print(f"{name:24}{theirs:9.3f} s   ratio {theirs / ours:.1f}{verdict}")
    for size in GROWTH:
        print(f"symq, {size:3} nodes{timed(partial(by_symq, dense_network(size)))[1]:18.3f} s")


if __name__ == "__main__":
    main()
