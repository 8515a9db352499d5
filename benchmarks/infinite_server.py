"""MAP/G/∞ against nested mpmath.quad. Times are CPU seconds.

The example is that of A. E. Gorbatenko, "Asymptotics of arbitrary order for the MAP|GI|∞ system
under a growing intensity of the input flow".
"""

import itertools
import resource
import sys
import time

import mpmath

import symq

EXAMPLE = {
    "Q": [["-0.03", "0.02", "0.01"], ["0.03", "-0.04", "0.01"], ["0.04", "0.02", "-0.06"]],
    "d": [["0", "0.3", "0.7"], ["0.5", "0", "0.5"], ["0.4", "0.6", "0"]],
    "rates": [2, 7, 18],
    "service": "uniform(0, 4)",
    "N": 30,
}
STATIONARY = ((11, 21), (1, 3), (1, 7))
LOGNORMAL = {
    "Q": [[-1, 1], [2, -2]],
    "d": [[0, 0.5], [0.25, 0]],
    "rates": [1, 4],
    "service": "lognormal(-0.9, 0.9)",
    "N": 10,
}


def timed_law(
    keys: dict[str, object], digits: int = 30, top: int = 120, quantity: str = "pmf"
) -> tuple[float, list[mpmath.mpf]]:
    case = {
        "model": "MAP/G/inf",
        "quantity": quantity,
        "i": f"0..{top}",
        "time_limit": "inf",
        **keys,
    }
    start = time.process_time()
    values = [result.value.mpf for result in symq.evaluate_cases(case, digits=digits)]
    return time.process_time() - start, values


def third_term_by_quadrature(frequency: int) -> mpmath.mpc:
    """Formula (25) at one frequency, in the ages of the two changes of phase."""
    Q, d = ([[mpmath.mpf(entry) for entry in row] for row in EXAMPLE[key]] for key in "Qd")
    R = [mpmath.mpf(top) / bottom for top, bottom in STATIONARY]
    rates, y = EXAMPLE["rates"], mpmath.expj(frequency) - 1

    def integrand(older: mpmath.mpf, younger: mpmath.mpf) -> mpmath.mpc:
        first, second = 1 - older / 4, 1 - younger / 4
        stays = 2 * first**2, 2 * (second**2 - first**2), 2 - 2 * second**2
        return mpmath.fsum(
            R[j] * Q[j][k] * (1 + first * y * d[j][k]) * Q[k][v] * (1 + second * y * d[k][v])
            * mpmath.exp(y * (rates[j] * stays[0] + rates[k] * stays[1] + rates[v] * stays[2]))
            for j, k, v in itertools.product(range(3), repeat=3)
        )  # fmt: skip

    return mpmath.quad(lambda x: mpmath.quad(lambda u: integrand(x, u), [0, x]), [0, 4])


def against_quadrature() -> None:
    ours, _ = timed_law({**EXAMPLE, "order": 3})
    _, terms = timed_law({**EXAMPLE, "order": 3}, quantity="term")
    with mpmath.workdps(30):
        start = time.process_time()
        rival = third_term_by_quadrature(1) / EXAMPLE["N"] ** 2
        theirs = time.process_time() - start
        transform = mpmath.fsum(term * mpmath.expj(i) for i, term in enumerate(terms))
        if abs(transform / rival - 1) > 1e-22:
            raise SystemExit(f"the two disagree: {transform} and {rival}")
    print(f"order 3, 30 digits, i = 0..120: {ours:.2f} s; quad, one frequency: {theirs:.1f} s")
    print(f"  ratio {theirs / ours:.0f} (target: 20 or more)")


def mpmath_path() -> None:
    print("the mpmath path, 30 digits and i = 0..10:")
    for order in (2, 3, 5):
        seconds, theirs = timed_law({**EXAMPLE, "order": order, "method": "mpmath"}, top=10)
        _, ours = timed_law({**EXAMPLE, "order": order}, top=10)
        if any(abs(a - b) > 1e-30 * abs(b) for a, b in zip(theirs, ours, strict=True)):
            raise SystemExit(f"the two paths disagree at order {order}")
        print(f"  order {order}: {seconds:.2f} s")


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main() -> None:
    timed_law(EXAMPLE, top=0)  # imports
    seconds, _ = timed_law({**EXAMPLE, "order": 10}, digits=50)
    print(f"order 10, 50 digits: {seconds:.1f} s, {peak_megabytes():.0f} MB (target: 5 s, 500 MB)")
    seconds, _ = timed_law({**LOGNORMAL, "order": 3})
    print(f"lognormal, two phases, order 3, 30 digits: {seconds:.1f} s (target: 30 s)")
    against_quadrature()
    print("growth from order 3, 30 digits and i = 0..120:")
    for order in (2, 5, 10, None):
        print(f"  order {order or 'exact'}: {timed_law({**EXAMPLE, 'order': order})[0]:.2f} s")
    for digits in (15, 100, 300):
        print(f"  {digits} digits: {timed_law({**EXAMPLE, 'order': 3}, digits)[0]:.2f} s")
    mpmath_path()
    heavy = {**EXAMPLE, "rates": [20, 70, 180]}
    for order in (3, None):
        seconds, _ = timed_law({**heavy, "order": order}, top=1200)
        case = f"ten times the load, i = 0..1200, order {order or 'exact'}"
        print(f"{case}: {seconds:.1f} s (target: 12 s)")


if __name__ == "__main__":
    main()
