"""The servers for a load of 10^6: `symq.solve`, against counting upwards in doubles."""

from collections.abc import Callable
from functools import partial

from erlang import RUNS, seconds

import symq

LOAD = 10**6
MOST_SECONDS = 1
LEAST_RATIO = 10


def counted(target: float, *, queues: bool) -> int:
    """Erlang's recurrence, in one pass. Erlang C follows from Erlang B at each stable step."""
    load, loss = float(LOAD), 1.0
    servers = 0
    if queues:
        for servers in range(1, LOAD + 1):
            loss = load * loss / (servers + load * loss)
    while True:
        servers += 1
        loss = load * loss / (servers + load * loss)
        if (servers * loss / (servers - load + load * loss) if queues else loss) <= target:
            return servers


def solved(model: str, quantity: str, target: float) -> int:
    return int(symq.solve(model, quantity, for_="servers", target=target, load=LOAD))


def compare(title: str, ours: Callable[[], int], theirs: Callable[[], int]) -> None:
    if ours() != theirs():
        raise SystemExit(f"{title}: symq finds {ours()} servers, and the count {theirs()}")
    own, other = seconds(ours), seconds(theirs)
    verdict = "met" if own <= MOST_SECONDS and other >= LEAST_RATIO * own else "MISSED"
    print(
        f"{title:24}{ours():>10,} servers  symq {1000 * own:5.1f} ms  count {1000 * other:4.0f} ms"
        f"  ratio {other / own:3.0f}: {verdict}"
    )


def main() -> None:
    print(f"CPU time, best of {RUNS}; targets: {MOST_SECONDS} s, and a ratio of {LEAST_RATIO}")
    for model, quantity, targets in (
        ("Erlang C", "wait_probability", (0.8, 0.2, 0.01)),
        ("Erlang B", "loss_probability", (0.01, 0.001, 1e-6)),
    ):
        for target in targets:
            ours = partial(solved, model, quantity, target)
            theirs = partial(counted, target, queues=model == "Erlang C")
            compare(f"{model} at {target:g}", ours, theirs)


if __name__ == "__main__":
    main()
