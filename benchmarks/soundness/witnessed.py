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
    a, b = sorted(random.sample(_ROOTS[:-1], 2), key=abs)
    first, second = random.choice([1, 2, -1]), random.choice([0, 0, 1, -1])
    largest = max(abs(a), abs(b) if second else 0)
    facts = ["Abs(p(n)) <= 3 for n in 0..oo"] * (largest <= 1)
    facts += ["Limit(p(n), n, oo) = 0", "Sum(p(n), (n, 0, oo)) < oo"] * (largest < 1)
    facts += ["p(n) >= 0 for n in 0..oo"] * (min(a, b, first, second) >= 0)
    facts += ["Limit(p(n)/2^n, n, oo) = 0"] * (largest < 2)
    recurrence = f"p(n + 1) + ({a * b})*p(n - 1) = ({a + b})*p(n) for n in 1..oo"
    root, relation = random.choice([a, a, a, b]), random.choice(["=", "=", "<=", ">="])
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


# What is true of each curve. Those with Abs are only continuous.
_POSITIVE, _UNIT = "p(u) > 0 for u real if u >= 0", "0 <= p(u) <= 1 for u real if u >= 0"
_FALLS = "p(v) <= p(u) for u real, v real if 0 <= u <= v"
_MASS, _MEAN = "Integral(p(u), (u, 0, oo)) < oo", "Integral(u*p(u), (u, 0, oo)) < oo"
_ABSOLUTE, _VANISHES = "Integral(Abs(p(u)), (u, 0, oo)) < oo", "Limit(p(u), u, oo) = 0"
_SLOPE, _BEND = (f"Abs(Derivative(p(u), u, {n})) <= 1 for u real" for n in (1, 2))
_GRONWALL = "p(u) <= 1 + Integral(p(v), (v, 0, u)) for u real if u >= 0"
_DENSITY = (_POSITIVE, _FALLS, _MASS, _VANISHES, "Integral(p(u), (u, 0, oo)) = 1")
_CURVES = {
    "exp(-u)": (*_DENSITY, _UNIT, _MEAN, "p(0) = 1", "Derivative(p(u), u) <= -p(u) for u real"),
    "1/(1 + Abs(u))^2": (*_DENSITY, _UNIT, _ABSOLUTE),
    "2/(1 + Abs(u))^3": (*_DENSITY, _MEAN),
    "1/(1 + Abs(u))": (_POSITIVE, _UNIT, _FALLS, _VANISHES),
    "1": (_POSITIVE, _UNIT, _FALLS, _SLOPE, "p(u) >= 1 for u real", "Limit(p(u), u, oo) = 1"),
    "0": (_UNIT, _FALLS, _MASS, _MEAN, _SLOPE, _VANISHES, _GRONWALL),
    "u": (_SLOPE, _BEND, _GRONWALL, "p(u) >= 0 for u real if u >= 0", "p(0) = 0"),
    "-u": (_SLOPE, _FALLS, "Derivative(p(u), u) <= -1 for u real", "p(0) = 0"),
    "u^2/2": (_BEND, "p(u) >= 0 for u real", "Derivative(p(u), u) >= 0 for u real if u >= 0"),
    "sin(u)": (_SLOPE, _BEND, _GRONWALL, "Abs(p(u)) <= 1 for u real"),
    "exp(u)": (_POSITIVE, _GRONWALL, "Derivative(p(u), u) <= p(u) for u real", "p(0) = 1"),
    "(u - 1)*exp(-u)": (_MASS, _MEAN, _ABSOLUTE, _VANISHES, "p(u) <= 1 for u real"),
}
_KERNELS = (
    *("p(t)", "p(t)", "p(t)", "Abs(p(t))", "p(t)^2", "Integral(p(s), (s, 0, t))"),
    *("exp(-Integral(p(s), (s, 0, t)))", "p(t)*exp(-Integral(p(s), (s, 0, t)))"),
    *("Integral(p(s), (s, t, oo))", "p(t)/(1 + Integral(p(s), (s, 0, t)))"),
)


def _curve(random: Random, claim: str, *assumptions: str) -> Case:
    curve = random.choice([*_CURVES])
    facts = random.sample(_CURVES[curve], min(len(_CURVES[curve]), random.randint(2, 4)))
    kind = "p continuous" if "Abs" in curve else "p smooth"
    return claim, [kind, *assumptions, *facts], {"p(u)": curve}


def _integral(random: Random, *ranges: str) -> str:
    weight = random.choice(["1", "1", "1", "t", "t^2", "exp(-t)", "exp(t)", "1/(1 + t^2)"])
    return f"Integral({weight}*{random.choice(_KERNELS)}, (t, {random.choice(ranges)}))"


def bounded_integral(random: Random) -> Case:
    """An integral or a difference of a function, against another or against a simple term."""
    ranges = "0, a", "0, a", "a, oo", "0, oo", "a, a + 1"
    values = "p(a) - p(0)", "p(a + 1) - 2*p(a) + p(a - 1)", "p(a)"
    left = _integral(random, *ranges) if random.random() < 0.75 else random.choice(values)
    simple = ["0", "1", "a", "a^2/2", "exp(a)", "exp(-a)", "a*p(a)", "a*p(0)"]
    other = random.choice(["", "a*"]) + _integral(random, *ranges)
    right = random.choice([*simple, other, other, other])
    claim = f"{left} {random.choice(['<=', '<=', '>=', '>=', '<', '>'])} {right}"
    return _curve(random, claim, random.choice(["a > 0", "a >= 0", "a >= 1", "a != 0"]))


def growing_integral(random: Random) -> Case:
    """The limit of a function or an integral with a moving end, times a weight."""
    term = random.choice([*[_integral(random, "0, x", "0, x", "x, oo", "x, 2*x")] * 3, "p(x)"])
    weight = random.choice(["1", "x", "x^2", "1/x", "1/x", "1/x^2", "exp(x)", "exp(-x)"])
    return _curve(random, f"Limit({weight}*{term}, x, oo) = {random.choice('0001')}")


KINDS = {
    "two roots": two_roots,
    "fed sequence": fed_sequence,
    "small parameter": small_parameter,
    "scaled identity": scaled_identity,
    "radical": radical,
    "bounded integral": bounded_integral,
    "growing integral": growing_integral,
}
