"""The simulated row of Table 2 of Šnipas and Valakevičius, "Application of mixture of
exponentials distributions for modeling queuing systems", at their run length.
"""

from reporting import print_table, with_interval

from symq import Estimate, simulate, simulate_grid

RUN = {"arrivals": 5_000_000, "seed": 1}
ARRIVAL, SERVICE = "gamma(1.5, 1.6)", "lognormal(-0.9, 0.9)"
NAMES = [*(f"p{i}" for i in range(6)), "mean queue"]
PRINTED = ["0.3499", "0.2692", "0.1452", "0.0839", "0.0517", "0.0328", "1.0948"]


def estimates(model: str, arrival: str, service: str) -> list[Estimate]:
    keys = {"arrival": arrival, "service": service, **RUN}
    return [*simulate_grid(model, "pmf", i=range(6), **keys), simulate(model, "mean_queue", **keys)]


def main() -> None:
    real = estimates("G/G/m", ARRIVAL, SERVICE)
    fitted = estimates("PH/PH/1", f"coxian2({ARRIVAL})", f"erlang_mixture({SERVICE})")
    print_table(
        "The queue with the real laws and with their fits",
        ["", "real: printed", "simulated", "fitted: simulated", "exact"],
        (
            [name, printed, with_interval(found), with_interval(fit), f"{float(fit.exact):.4f}"]
            for name, printed, found, fit in zip(NAMES, PRINTED, real, fitted, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
