"""Erlang A with 100,000 servers: symq to 30 certified digits, against the chain in mpmath."""

import time
from functools import partial

import mpmath
from erlang import RUNS, seconds

import symq

SERVERS = 100_000
PATIENCE_RATE = 0.5
LOADS = (99_000, 100_000, 120_000)
TARGET_SECONDS = 1
OTHERS = {
    "wait_probability": {},
    "service_level": {"x": 0.01},
    "waiting_quantile": {"p": 0.99},
    "sojourn_quantile": {"p": 0.99},
}


def by_states(load: int) -> mpmath.mpf:
    """The fraction who leave, from the balance equations, until the weights vanish."""
    weight, total, queued, state = mpmath.mpf(1), 1, 0, 0
    while weight > mpmath.eps * queued:
        state += 1
        waiting = max(state - SERVERS, 0)
        weight = weight * load / (state - waiting + PATIENCE_RATE * waiting)
        total, queued = total + weight, queued + waiting * weight
    return PATIENCE_RATE * queued / (load * total)


def certified(quantity: str, load: int, **keys: float) -> symq.Value:
    return symq.evaluate(
        "M/M/m", quantity, load=load, servers=SERVERS, patience_rate=PATIENCE_RATE, **keys
    )


def main() -> None:
    print(f"Erlang A, {SERVERS:,} servers, 30 digits; CPU time, best of {RUNS}")
    for load in LOADS:
        with mpmath.workdps(40):
            start = time.process_time()
            expected = by_states(load)
            theirs = time.process_time() - start
            if abs(certified("abandon_probability", load) / expected - 1) > 1e-30:
                raise SystemExit("symq and the balance equations disagree")
        times = {
            quantity: seconds(partial(certified, quantity, load, **keys))
            for quantity, keys in ({"abandon_probability": {}} | OTHERS).items()
        }
        ratio = theirs / times["abandon_probability"]
        print(f"load {load:,}: the balance equations take {theirs:.2f} s, ratio {ratio:.0f}")
        for quantity, elapsed in times.items():
            verdict = "met" if elapsed <= TARGET_SECONDS else "MISSED"
            print(
                f"  {quantity:20} {1000 * elapsed:7.1f} ms   target {TARGET_SECONDS} s: {verdict}"
            )


if __name__ == "__main__":
    main()
