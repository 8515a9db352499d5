"""GI/G/1 with lognormal service, and PH/PH/1 with 100 phases on each side, at 30 digits."""

import time

import symq

TARGET = 5  # seconds
ERLANG, LOGNORMAL = "erlang(100, 100)", "lognormal(-0.9, 0.9)"


def hyperexponential(speed: str) -> str:
    rates = ", ".join(f"{speed} * {k}/60" for k in range(20, 120))
    return f"hyperexponential([{', '.join(['1/100'] * 100)}], [{rates}])"


def timed(title: str, model: str, arrival: str, service: str) -> symq.Value:
    start = time.process_time()
    wait = symq.evaluate(model, "mean_wait", arrival=arrival, service=service)
    print(f"{title}: {wait} in {time.process_time() - start:.2f} s (target {TARGET} s)")
    return wait


def main() -> None:
    symq.evaluate("G/G/m", "utilization", arrival="exponential(1)", service=LOGNORMAL)  # imports
    for arrival in ("gamma(1.5, 1.6)", "deterministic(1)", "lognormal(0, 1)"):
        timed(f"GI/G/1, {arrival}", "G/G/m", arrival, LOGNORMAL)
    for rate in (90, 99):
        wait = timed(f"PH/PH/1, Erlang, load 0.{rate}", "PH/PH/1", f"erlang(100, {rate})", ERLANG)
        # A shape that is not quite whole sends the same queue to the Cauchy integral.
        nearly = f"gamma(100 + 1e-40, {rate})"
        if symq.evaluate("G/G/m", "mean_wait", arrival=nearly, service=ERLANG).text != wait.text:
            raise SystemExit("the matrix-geometric method and the Cauchy integral disagree")
    timed("PH/PH/1, hyperexponential, load 0.9", "PH/PH/1", *map(hyperexponential, ("0.9", "1")))


if __name__ == "__main__":
    main()
