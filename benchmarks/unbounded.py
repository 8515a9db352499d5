"""Unbounded chains at 30 certified digits, beside the library most-queue in doubles.

symq reads each chain from its file and is told nothing of its structure. most-queue has a class
written for each model. The imports of both are left out of the times.
"""

import json
import math
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from most_queue.random.map_ph import MAPParams, PHParams
from most_queue.theory.batch.mm1 import BatchMM1
from most_queue.theory.matrix.map_phc import MapPhCCalc
from most_queue.theory.priority.preemptive.mmk_prty_exact import MMkPriorityExact
from most_queue.theory.retrial.mm1 import MM1RetrialCalc

from symq import Value
from symq.markov import read_chain

CASES = Path(__file__).parents[1] / "tests" / "data" / "cases"
TARGETS = {"open_preemptive.toml": 20, "open_tandem.toml": 20}  # seconds; else 1, or 3 for c = 50
Rates = dict[str, float]


def map_ph_c(
    servers: int, hidden: list[list[float]], arrivals: list[float], service: PHParams
) -> Any:
    queue = MapPhCCalc(servers)
    queue.set_sources(MAPParams(np.array(hidden) - np.diag(arrivals), np.diag(arrivals)))
    queue.set_servers(service)
    return queue


def modulated_mean(p: Rates) -> float:
    hidden = [[-p["r0"], p["r0"]], [p["r1"], -p["r1"]]]
    queue = map_ph_c(1, hidden, [p["l0"], p["l1"]], PHParams(np.ones(1), np.array([[-p["mu"]]])))
    return queue.get_v()[0] * (p["l0"] * p["r1"] + p["l1"] * p["r0"]) / (p["r0"] + p["r1"])


def erlang_wait(p: Rates) -> float:
    service = PHParams(np.array([1.0, 0.0]), np.array([[-2.0, 2.0], [0.0, -2.0]]))
    return map_ph_c(int(p["c"]), [[0.0]], [p["lam"]], service).get_w()[0]


def batch_queue(p: Rates) -> float:
    queue = BatchMM1()
    queue.set_sources(p["lam"], [0.25, 0.5, 0.25])
    queue.set_servers(p["mu"])
    return queue.get_mean_jobs_on_queue()


def orbit(p: Rates) -> float:
    queue = MM1RetrialCalc(p["theta"])
    queue.set_sources(p["lam"])
    queue.set_servers(p["mu"])
    return queue.get_orbit_mean()


def low_priority(p: Rates) -> float:
    queue = MMkPriorityExact(1)
    queue.set_sources([p["l1"], p["l2"]])
    queue.set_servers([p["m1"], p["m2"]])
    return queue.run().v[1][0] * p["l2"]


PEERS: dict[tuple[str, str], Callable[[Rates], float]] = {
    ("open_mmpp_m_1.toml", "n"): modulated_mean,
    ("open_m_e2_3.toml", "max(n-c,0)/lam"): erlang_wait,
    ("open_batches.toml", "max(n-1,0)"): batch_queue,
    ("open_retrials.toml", "n"): orbit,
    ("open_preemptive.toml", "b"): low_priority,
}


def timed(compute: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return compute(), time.process_time() - start


def solve(file: str, quantity: str, of: str, parameters: dict[str, Any]) -> Value:
    return getattr(read_chain(CASES / file).with_parameters(**parameters), quantity)(of)


def peer_report(peer: Callable[[Rates], float], rates: Rates, value: Value) -> str:
    try:
        found, seconds = timed(partial(peer, rates))
    except (ArithmeticError, ValueError) as error:
        return f"most-queue fails: {error}"
    error = abs(Fraction(found) / Fraction(value.text) - 1)
    digits = min(16, max(0, -math.log10(error))) if error else 16
    return f"most-queue {seconds:.3f} s, {digits:.1f} digits"


def main() -> None:
    cases = [json.loads(line) for line in (CASES / "unbounded.jsonl").read_text().splitlines()]
    retrials = {"model": "chain", "quantity": "mean", "file": "open_retrials.toml", "of": "n"}
    cases.append(retrials | {"value": "2.5" + "0" * 28})
    solve("open_retrials.toml", "mean", "n", {})  # imports SciPy
    for case in cases:
        _, file, quantity, of, expected = map(
            case.pop, ("model", "file", "quantity", "of", "value")
        )
        value, seconds = timed(partial(solve, file, quantity, of, case))
        if value.text != expected:
            raise SystemExit(f"{file}, {of}: {value.text} in place of {expected}")
        target = TARGETS.get(file, 3 if case.get("c") == 50 else 1)
        line = f"{file} {case or ''} {of}: {seconds:.2f} s (target {target} s), {value.guarantee}"
        if peer := PEERS.get((file, of)):
            given = read_chain(CASES / file).parameters | case
            rates = {name: float(Fraction(str(raw))) for name, raw in given.items()}
            line += f"; {peer_report(peer, rates, value)}"
        print(line, flush=True)


if __name__ == "__main__":
    main()
