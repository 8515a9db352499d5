"""The formulas that symq gives for the families of laws, from their densities."""

from symq import Derivation, formula

d = Derivation("The formulas of the laws")
d.remark("The right side of each step that is named after a quantity is what symq formula gives.")
d.given("x > 0", "s > 0", "k >= 0", "lam > 0", "i integer", "i >= 0")

# Each quantity is the mean of this function of the time `t`.
MEANS = {
    "cdf": "Indicator(t <= x)",
    "tail": "Indicator(t > x)",
    "moment": "t^k",
    "laplace": "exp(-s*t)",
    "arrivals_per_service": "(lam*t)^i/i!*exp(-lam*t)",
}
# The rules can neither change the variable in these integrals, nor always look them up.
TRANSFORMS = ("laplace", "arrivals_per_service")


def offered(law: str, quantity: str, **keys: str) -> str:
    if quantity == "arrivals_per_service":
        return formula("M/G/1", quantity, arrival_rate="lam", service=law).text("sympy")
    return formula("law", quantity, law=law, **keys).text("sympy")


def label(law: str, quantity: str) -> str:
    return f"{quantity}, {law.partition('(')[0]}"


def prove(law: str, quantity: str, left: str, condition: str = "") -> None:
    d.step(label(law, quantity), f"{left} = {offered(law, quantity)}{condition}", uses=())


def from_density(law: str, density: str, *left_out: str, has_jumps: bool = False) -> None:
    d.let(f"f(t) = {density}", f"The law {law} is defined by its density,")
    for quantity, function in MEANS.items():
        if quantity not in left_out:
            prove(law, quantity, f"Integral({function}*f(t), (t, 0, oo))")
    if has_jumps:
        d.step(
            label(law, "density"),
            f"Integral({offered(law, 'density', x='t')}, (t, 0, x)) = {offered(law, 'cdf')}",
            uses=label(law, "cdf"),
        )
    else:
        prove(law, "density", f"-Derivative({offered(law, 'tail')}, x)")


with d.section("Exponential"):
    d.given("mu > 0")
    from_density("exponential(mu)", "mu*exp(-mu*t)")

with d.section("Gamma and Erlang"):
    d.given("a > 0", "mu > 0")
    from_density("gamma(a, mu)", "mu^a*t^(a - 1)*exp(-mu*t)/gamma(a)")

with d.section("Hyperexponential"):
    d.given("p >= 0", "q >= 0", "p + q = 1", "a > 0", "b > 0")
    from_density("hyperexponential([p, q], [a, b])", "p*a*exp(-a*t) + q*b*exp(-b*t)")

with d.section("Deterministic"):
    d.given("D >= 0", "t random", "t = D")
    for quantity, function in MEANS.items():
        prove("deterministic(D)", quantity, f"E[{function}]", " if D > 0" * (quantity == "moment"))

with d.section("Uniform"):
    d.given("0 <= a < b")
    from_density("uniform(a, b)", "Indicator(a <= t < b)/(b - a)", has_jumps=True)

with d.section("Lognormal"):
    d.given("sigma > 0")
    from_density(
        "lognormal(mu, sigma)",
        "exp(-(log(t) - mu)^2/(2*sigma^2))/(t*sigma*sqrt(2*pi))",
        *TRANSFORMS,
    )

with d.section("Weibull"):
    d.given("a > 0", "b > 0")
    from_density("weibull(a, b)", "a/b*(t/b)^(a - 1)*exp(-(t/b)^a)", *TRANSFORMS)

with d.section("Pareto"):
    d.given("a > 0", "b > 0")
    from_density(
        "pareto(a, b)",
        "Piecewise((0, t < b), (a*b^a/t^(a + 1), True))",
        "moment",
        *TRANSFORMS,
        has_jumps=True,
    )
    prove("pareto(a, b)", "moment", "Integral(t^k*f(t), (t, 0, oo))", " if k < a")

with d.section("Quasi-exponential"):
    d.given("mu > 0", "0 < A < 1")
    from_density(
        "quasi_exponential(mu, A)",
        "mu*(1 - A)*exp(-mu*t)/(1 - A*exp(-mu*t))^2",
        "moment",
        *TRANSFORMS,
    )
