"""M/G/1 with lognormal service and a finite buffer, against one `mpmath.quad` per arrival count."""

import time
from collections.abc import Callable

import mpmath

import symq

DIGITS, PLACES, TARGET = 30, 100, 10
RATE, MU, SIGMA = "1.4", "-0.9", "0.9"


def with_symq(places: int) -> mpmath.mpf:
    service = f"lognormal({MU}, {SIGMA})"
    return symq.evaluate(
        "M/G/1",
        "loss_probability",
        arrival_rate=RATE,
        service=service,
        buffer=places,
        digits=DIGITS,
    ).mpf


def with_quad(places: int) -> mpmath.mpf:
    """The embedded chain, from counts that are integrated over the normal score."""
    rate, mu, sigma = map(mpmath.mpf, (RATE, MU, SIGMA))

    def count(k: int) -> mpmath.mpf:
        def integrand(z: mpmath.mpf) -> mpmath.mpf:
            mean = rate * mpmath.exp(mu + sigma * z)
            return mean**k * mpmath.exp(-mean - z * z / 2) * norm

        norm = 1 / (mpmath.factorial(k) * mpmath.sqrt(2 * mpmath.pi))
        peak = (mpmath.log((k + 1) / rate) - mu) / sigma
        return mpmath.quad(integrand, [-14, peak, peak + 6])

    masses = [count(k) for k in range(places)]
    tails = [1 - mpmath.fsum(masses[: k + 1]) for k in range(places)]
    departures = [mpmath.mpf(1)]
    for level in range(1, places + 1):
        upwards = tails[level - 1] + mpmath.fdot(departures[1:], tails[level - 1 : 0 : -1])
        departures.append(upwards / masses[0])
    admitted, load = mpmath.fsum(departures), rate * mpmath.exp(mu + sigma**2 / 2)
    return 1 - admitted / (1 + load * admitted)


def timed(compute: Callable[[int], mpmath.mpf], places: int) -> tuple[mpmath.mpf, float]:
    start = time.process_time()
    return compute(places), time.process_time() - start


def main() -> None:
    with_symq(1)  # imports are not timed
    ours, our_time = timed(with_symq, PLACES)
    with mpmath.workdps(DIGITS + 10):  # the subtractions cost the rival some digits
        theirs, their_time = timed(with_quad, PLACES)
        if abs(ours / theirs - 1) > 10.0**-DIGITS:
            raise SystemExit(f"the two disagree: {ours} and {theirs}")
    print(f"{PLACES} places, {DIGITS} digits: symq {our_time:.3f} s, quad {their_time:.2f} s")
    print(f"ratio {their_time / our_time:.0f} (target {TARGET})")
    for places in (100, 200, 500, 1000, 10_000):
        loss, seconds = timed(with_symq, places)
        print(f"{places:>6} places: {seconds:.3f} s, loss probability {mpmath.nstr(loss, 6)}")


if __name__ == "__main__":
    main()
