"""Cases that are built around a known function, which meets the premises by construction.

Whatever the rules prove from those premises must hold for that function.
"""

from fractions import Fraction
from random import Random

_ROOTS = [Fraction(x) for x in ("1/3", "1/2", "-1/2", "2/3", "1", "-1", "2", "3/2", "0")]
_WEIGHTS = ("1", "n", "(1/2)^n", "2^n", "(3/2)^n", "(-1)^n", "n*(2/3)^n", "1/(n + 1)")
Case = tuple[str, list[str], dict[str, str]]  # a claim, its premises, and the functions


def two_roots(random: Random) -> Case:
    """p(n) = A a^n + B b^n, with those limits, bounds and sums that it has."""
    a, b = random.sample(_ROOTS[:-1], 2)
    first, second = random.choice([1, 2, -1]), random.choice([0, 1, 1, -1])
    largest = max(abs(a), abs(b) if second else 0)
    facts = ["Abs(p(n)) <= 3 for n in 0..oo"] * (largest <= 1)
    facts += ["Limit(p(n), n, oo) = 0", "Sum(p(n), (n, 0, oo)) < oo"] * (largest < 1)
    facts += ["p(n) >= 0 for n in 0..oo"] * (min(a, b, first, second) >= 0)
    facts += ["Limit(p(n)/2^n, n, oo) = 0"] * (largest < 2)
    recurrence = f"p(n + 1) + ({a * b})*p(n - 1) = ({a + b})*p(n) for n in 1..oo"
    root, relation = random.choice([a, min(a, b, key=abs)]), random.choice(["=", "=", "<=", ">="])
    claim = random.choice(
        [
            f"p(n + 1) {relation} ({root})*p(n) for n in 0..oo",
            f"p(1) {relation} ({root})*p(0)",
            f"p(n + 2) - p(n + 1) {relation} ({root})*(p(n + 1) - p(n)) for n in 0..oo",
        ]
    )
    premises = ["p function", recurrence, *random.sample(facts, min(len(facts), 2))]
    return claim, premises, {"p(n)": f"({first})*({a})^n + ({second})*({b})^n"}


def fed_sequence(random: Random) -> Case:
    """A geometric sequence p feeds another, q. Their series converge or not."""
    a, b = random.sample(_ROOTS, 2)
    premises = [
        "p, q function",
        f"2*p(n + 1) = ({2 * a})*p(n) for n in 0..oo",
        f"q(n + 1) - ({b})*q(n) = ({a - b})*p(n) for n in 0..oo",
    ]
    series = f"Sum({random.choice(_WEIGHTS)}*{random.choice('pqq')}(n), (n, 0, oo))"
    return f"({series})^2 >= 0", premises, {"p(n)": f"({a})^n", "q(n)": f"({a})^n + ({b})^n"}


def small_parameter(random: Random) -> Case:
    """An estimate of F(k, w, eps) for each k, and a limit or a coefficient of its sum."""
    terms = [random.choice(["k", "w", "k*w", "0", "k^2 + w"]) for _ in range(3)]
    known, kind = random.randint(1, 2), random.choice(["smooth", "continuous", "function"])
    start = " + ".join(f"({term})*eps^{power}" for power, term in enumerate(terms[:known]))
    error = random.choice([f"O(eps^{known})", f"o(eps^{known - 1})"])
    estimate = f"F(k, w, eps) = {start} + {error} as eps -> 0 for k in 1..K, w real"
    weight, order = (
        random.choice(["1", "k", "eps^k", "eps^(k - 1)", "exp(k*eps)"]),
        random.randrange(3),
    )
    head = " + ".join(["0", *(f"({term})*eps^{i}" for i, term in enumerate(terms[:order]))])
    value = random.choice([terms[order], terms[order], "0"])
    quotient = f"Sum({weight}*(F(k, w, eps) - ({head})), (k, 1, K))/eps^{order}"
    at_zero = weight.replace("eps", "0") if random.random() < 0.7 else "1"
    claim = f"Limit({quotient}, eps, 0) = Sum({at_zero}*({value}), (k, 1, K))"
    whole = " + ".join(f"({term})*eps^{power}" for power, term in enumerate(terms))
    return claim, [f"F {kind}", "K integer", "K >= 1", estimate], {"F(k, w, eps)": whole}


def scaled_identity(random: Random) -> Case:
    """An identity for eps > 0 with a factor that may vanish, and its coefficients at 0."""
    first, second = (random.choice(["k", "w", "k*w", "1"]) for _ in range(2))
    factor = random.choice(["1", "w", "(w - 1)", "eps*w", "0*w", "(exp(eps*w) - 1)", "(K - 2)"])
    extra = random.choice(["0", "1"]) if factor == "0*w" else "0"
    gap = f"Sum(F(k, w, eps) - ({first}) - ({second})*eps, (k, 1, K))"
    premise = f"{factor}*{gap} = 0 for w real, eps real if eps > 0"
    left = random.choice(["F(k, w, 0)", "Subs(Derivative(F(k, w, eps), eps), eps, 0)"])
    claim = f"Sum({left}, (k, 1, K)) = Sum({random.choice([first, second])}, (k, 1, K))"
    extra = "Indicator(K = 2)" if factor == "(K - 2)" else extra
    witness = {"F(k, w, eps)": f"{first} + ({second})*eps + {extra}"}
    return claim, ["F smooth", "K integer", "K >= 1", premise], witness


def radical(random: Random) -> Case:
    """A series in either root of a quadratic equation."""
    middle = random.choice(["(a + b + 1)", "(a + b)", "(a + 1)", "(a - b)"])
    root = f"(({middle} {random.choice('+-')} sqrt({middle}^2 - 4*a*b))/(2*b))"
    claim = random.choice(
        [
            f"Sum({root}^k, (k, 0, oo)) = 1/(1 - {root})",
            f"b*{root}^(n + 2) + a*{root}^n = {middle}*{root}^(n + 1) for n in 0..oo",
            f"{root}^n <= 1 for n in 0..oo",
            f"Limit(Sum({root}^k, (k, 0, 2)), a, 0) = Sum({root}^k, (k, 0, 2))",
        ]
    )
    return claim, ["a > 0", random.choice(["b > 0", "b > a", "b < 0"])], {}


KINDS = {
    "two roots": two_roots,
    "fed sequence": fed_sequence,
    "small parameter": small_parameter,
    "scaled identity": scaled_identity,
    "radical": radical,
}
