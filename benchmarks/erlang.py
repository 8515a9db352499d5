"""Erlang B at load = servers: symq to 30 certified digits, against the recurrence in doubles."""

import math
import time
from collections.abc import Callable
from functools import partial

import symq

SERVERS = 10**6
TARGET = 5
RUNS = 7


def recurrence(load: float, servers: int) -> float:
    loss = 1.0
    for k in range(1, servers + 1):
        loss = load * loss / (k + load * loss)
    return loss


def certified(servers: int) -> float:
    return float(
        symq.evaluate("M/M/m", "loss_probability", load=servers, servers=servers, buffer=0)
    )


def seconds(run: Callable[[], object], runs: int = RUNS) -> float:
    """The least CPU time of a few runs. symq keeps no result from one to the next."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    if not math.isclose(certified(SERVERS), recurrence(SERVERS, SERVERS), rel_tol=1e-12):
        raise SystemExit("symq and the recurrence disagree")
    ours = seconds(lambda: certified(SERVERS))
    theirs = seconds(lambda: recurrence(float(SERVERS), SERVERS))
    verdict = "met" if theirs >= TARGET * ours else "MISSED"
    print(f"Erlang B at load = servers = {SERVERS:,}; CPU time, best of {RUNS}")
    print(f"recurrence, doubles  {1000 * theirs:8.2f} ms")
    print(f"symq, 30 digits      {1000 * ours:8.2f} ms")
    print(f"ratio {theirs / ours:.1f}   target {TARGET}: {verdict}")
    for power in (9, 12, 18):
        elapsed = seconds(partial(certified, 10**power))
        print(f"symq, 1e{power:<2} servers   {1000 * elapsed:8.2f} ms")


if __name__ == "__main__":
    main()
