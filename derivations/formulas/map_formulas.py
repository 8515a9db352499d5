"""The formulas that symq gives for MAP/G/∞: its moments, and the first term of its law."""

import sympy

from symq import Derivation, formula

d = Derivation(
    "The formulas of MAP/G/∞",
    notation={"lam": r"\lambda_{#1}", "R": "R_{#1}", "q": "q_{#1#2}", "d": "d_{#1#2}"},
)
d.remark(
    "A service time has the tail `S(N*x)`. In phase `k` customers come at rate `N*lam(k)`, and a "
    "change of phase brings one with the probability `d(k, v)`. Each step that is named after a "
    "quantity has what symq formula gives."
)
d.given("N > 0", "S continuous", "Integral(S(x), (x, 0, oo)) < oo")


def offered(quantity: str, **keys: str) -> sympy.Expr:
    expression = formula("MAP/G/inf", quantity, **keys).expression
    return expression.replace(sympy.Function("lambda"), sympy.Function("lam"))


def prove(label: str, left: str, right: sympy.Expr, *uses: str) -> None:
    d.step(label, sympy.Eq(sympy.Symbol(left), right, evaluate=False), "that is,", uses=uses)


def prove_term(label: str, term: sympy.Expr, transform: str, *uses: str) -> None:
    """A power series has one sequence of coefficients."""
    with d.section(f"The coefficients of {transform}"):
        d.let(sympy.Eq(sympy.Function("f")(sympy.Symbol("i")), term), "The formula")
        d.step(label, f"Sum(f(j)*z^j, (j, 0, oo)) = {transform}", "has this series.", uses=uses)


def named(*arguments: sympy.Basic) -> sympy.Expr:
    """The integral with these arguments, or `J` if it is the one over pairs of customers."""
    integral = sympy.Integral(*arguments)
    y, x = integral.variables[0], integral.variables[-1]
    S, (q_12, q_21, N, J) = sympy.Function("S"), sympy.symbols("q_12 q_21 N J")
    pairs = S(x) * S(y) * sympy.exp((-q_12 - q_21) * (x - y) / N)
    return J if integral == sympy.Integral(pairs, (y, 0, x), (x, 0, sympy.oo)) else integral


with d.section("Any number of phases"):
    d.given("K integer", "K >= 1", "q, d, lam, R function", "t >= 0")
    d.let(
        "rate = N*Sum(R(k)*lam(k), (k, 1, K)) + Sum(R(k)*q(k, v)*d(k, v), (k, 1, K), (v, 1, K))",
        "Under the stationary law `R` of the phase, customers arrive at the rate",
    )
    d.cite(
        "Campbell", None, "Campbell's formula: the mean adds up the chances of still being there"
    )
    d.let("L = Integral(rate*S(N*y), (y, 0, oo))", "So the mean number is")
    prove("mean_number", "L", offered("mean_number"), "Campbell")
    d.let("L_t = Integral(rate*S(N*y), (y, 0, t))", "and at the time `t` after an empty start")
    prove("mean_number, at a time", "L_t", offered("mean_number", t="t"), "Campbell")

    d.given("F differentiable")
    d.cite(
        "first order",
        "Derivative(F(k, y), y) = (z - 1)*lam(k)*S(y)*F(k, y) for k in 1..K, y real",
        "step (13) of the derivation infinite_server, for the generating function of the "
        "customers up to the scaled age `y`, in the limit of a large `N`",
    )
    d.cite("start", "F(k, 0) = R(k) for k in 1..K", "the phase is stationary")
    d.step(
        "solved",
        "F(k, y) = R(k)*exp((z - 1)*lam(k)*Integral(S(x), (x, 0, y))) for k in 1..K, y real",
        "The solution is",
        uses=["first order", "start"],
    )
    d.let("H = Sum(Limit(F(k, y), y, oo), (k, 1, K))", "So the first term has the transform")
    prove("term_transform", "H", offered("term_transform", order="1"), "solved")
    prove_term("term", offered("term", order="1"), "H", "term_transform")
    d.let("H_t = Sum(F(k, N*t), (k, 1, K))", "At the time `t` it is")
    prove("term_transform, at a time", "H_t", offered("term_transform", order="1", t="t"), "solved")
    for quantity in ("term", "pmf"):
        prove_term(f"{quantity}, at a time", offered(quantity, order="1", t="t"), "H_t", "solved")

with d.section("One phase"):
    d.given("F differentiable")
    d.cite(
        "Poisson",
        "Derivative(F(y), y) = (z - 1)*a*S(y)*F(y) for y real",
        "the forward equation, which is exact for Poisson arrivals of rate `N*a`",
    )
    d.cite("nobody", "F(0) = 1", "no customer has the age 0")
    d.step(
        "exponential",
        "F(y) = exp((z - 1)*a*Integral(S(x), (x, 0, y))) for y real",
        "The solution is",
        uses=["Poisson", "nobody"],
    )
    d.let("H = Limit(F(y), y, oo)", "So the number has the generating function")
    prove_term("pmf, one phase", offered("pmf", rates="[a]"), "H", "exponential")

with d.section("Two phases"):
    d.given("q_12 > 0", "q_21 > 0")
    d.let("R_1 = q_21/(q_12 + q_21)", "The phase has the stationary law")
    d.let("R_2 = q_12/(q_12 + q_21)", "and")
    d.let("g(y) = exp(-(q_12 + q_21)*y)", "Put")
    d.let("P_1(y) = R_1 + R_2*g(y)", "The chance of phase 1 after the time `y` is, from phase 1,")
    d.let("P_2(y) = R_1*(1 - g(y))", "and from phase 2,")
    d.step(
        "Kolmogorov",
        " and ".join(
            f"Derivative(P_{k}(y), y) = q_21*(1 - P_{k}(y)) - q_12*P_{k}(y) and P_{k}(0) = {2 - k}"
            for k in (1, 2)
        ),
        "for these solve the forward equations.",
        uses=(),
    )
    d.let("A_1 = R_1*N*a + R_2*q_21*d_21", "Arrivals that leave the phase at 1 have the rate")
    d.let("A_2 = R_2*N*b + R_1*q_12*d_12", "and at 2")
    d.let(
        "rate(p) = p*(N*a + q_12*d_12) + (1 - p)*(N*b + q_21*d_21)",
        "If phase 1 has the chance `p`, the rate is",
    )
    d.let(
        "c(y) = A_1*rate(P_1(y)) + A_2*rate(P_2(y)) - (A_1 + A_2)^2",
        "So arrivals have the covariance density",
    )
    d.step("covariance", "c(y) = c(0)*g(y)", "which decays like `g`.", uses="Kolmogorov")
    d.remark("Write `J` for `Integral(S(x)*S(y)*g((x - y)/N), (y, 0, x), (x, 0, oo))`.")
    d.cite(
        "pairs",
        "V = (A_1 + A_2)/N*Integral(S(x), (x, 0, oo)) + 2*c(0)*J/N^2",
        "Campbell's formula for pairs of customers",
    )
    variance = offered("variance", rates="[a, b]", d="[[0, d_12], [d_21, 0]]")
    prove("variance", "V", variance.replace(sympy.Integral, named), "covariance", "pairs")
