"""Arrivals a second against Ciw: M/M/2 with buffer 5 at load 4.06."""

import sys
import time

import ciw

import symq

LOAD, SERVERS, BUFFER = 4.06, 2, 5
TARGET = 30
ROUNDS = 3


def run_symq(seed: int) -> tuple[int, float]:
    """The interval and the exact value are part of the time."""
    found = symq.simulate(
        "M/M/m",
        "loss_probability",
        load=LOAD,
        servers=SERVERS,
        buffer=BUFFER,
        arrivals=3_000_000,
        seed=seed,
    )
    return found.arrivals, found.estimate


def run_ciw(seed: int) -> tuple[int, float]:
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[SERVERS],
        queue_capacities=[BUFFER],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(100_000, method="Arrive")
    source = simulation.nodes[0]
    arrivals = source.number_of_individuals
    return arrivals, 1 - source.number_accepted_individuals / arrivals


def main() -> int:
    keys = {"load": LOAD, "servers": SERVERS, "buffer": BUFFER}
    exact = float(symq.evaluate("M/M/m", "loss_probability", **keys))
    best = {"symq": 0.0, "Ciw": 0.0}
    for seed in range(ROUNDS):
        for name, run in (("symq", run_symq), ("Ciw", run_ciw)):
            start = time.process_time()
            arrivals, estimate = run(seed)
            best[name] = max(best[name], arrivals / (time.process_time() - start))
            if abs(estimate - exact) > 4 / arrivals**0.5:  # about five standard errors
                sys.exit(f"{name} estimates {estimate:.4f}, and the exact value is {exact:.4f}")
    for name, speed in best.items():
        print(f"{name:<5}{speed:>12,.0f} arrivals a second")
    ratio = best["symq"] / best["Ciw"]
    print(f"ratio {ratio:.0f} (target: at least {TARGET}); both agree with the exact {exact:.4f}")
    return 0 if ratio >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
