"""The flow of service starts in M/G/1: its intervals, and when they are independent."""

import sympy

from symq import Derivation, Rounded, evaluate, formula

d = Derivation(
    "The quasi-input flow of M/G/1",
    source="On the quasi-input flow of the M/G/1/∞ system (received 1985; the text checked "
    "names no author).",
    notation={
        "p": r"\pi_{#1}", "Pi": r"\pi", "a": "a_{#1}", "poisson": "p_{#1}(#2)",
        "dbeta": r"\beta'(#1)", "A_cdf": "A", "A_hat": r"\hat{A}", "N1": "N_i", "N2": "N_{i+1}",
        "idle1": "g_1", "idle2": "g_2", "joint": "A_2", "left": "L",
        "right": "R", "A_symq": r"A_{\mathrm{symq}}", "J_symq": r"J_{\mathrm{symq}}",
        "C_symq": r"C_{\mathrm{symq}}", "P_2": r"\pi_{2,\mathrm{symq}}",
    },
)  # fmt: skip

d.given("lam > 0")
d.let("poisson(l, t) = (lam*t)^l/l!*exp(-lam*t)", "The chance of `l` arrivals in a time `t` is")

with d.section("Intervals that are exponential"):
    d.given("0 < A < 1")
    d.let("B(x) = (1 - exp(-lam*x))/(1 - A*exp(-lam*x))", "Take the service law", label="(2)")
    d.step(
        "density",
        "Derivative(B(x), x) = lam*exp(-lam*x)*(1 - A)/(1 - A*exp(-lam*x))^2 if x > 0",
        "Its density is",
        uses=(),
    )
    d.step("increasing", "> 0", "which is positive.", uses=())
    d.step(
        "proper",
        "B(0) = 0 and Limit(B(x), x, oo) = 1",
        "With its values at the ends, this makes `B` a distribution function.",
        uses=(),
    )
    d.step(
        "mean",
        "Integral(1 - B(x), (x, 0, oo)) = -(1 - A)/(lam*A)*log(1 - A)",
        "Its mean is",
        uses=(),
    )
    mean = formula("law", "moment", law="quasi_exponential(lam, A)", k=1).expression
    d.step(
        "named law",
        f"= {mean}",
        "This is the mean that symq gives for the law quasi_exponential.",
        uses=(),
    )
    d.let("rho = lam*Integral(1 - B(x), (x, 0, oo))", "The load is")
    d.let("beta(s) = Integral(exp(-s*x)*Derivative(B(x), x), (x, 0, oo))", "and the transform")
    d.step("stable", "rho < 1", "The queue is stable,", uses=())
    d.step(
        "its transform",
        "beta(lam) = (1 - rho)/A",
        "and the transform at the arrival rate is",
        uses=(),
    )
    d.step(
        "Theorem 1, if",
        "B(x)*(1 - (1 - rho)/beta(lam)*exp(-lam*x)) = 1 - exp(-lam*x) if x > 0",
        "With this service, the law (1) that is derived below is exponential.",
        uses=(),
    )

with d.section("Conditioning on two service times"):
    d.remark(
        "A departure leaves `k` customers with probability `p(k)`. The next two services last "
        "`t` and `u`, and `l` and `n` customers arrive during them. An interval between service "
        "starts includes an idle period just if its departure leaves nobody."
    )
    d.given("p function", "t > 0", "u > 0")
    d.cite("total", "Sum(p(k), (k, 0, oo)) = 1", "the stationary law of the embedded chain")
    d.let("N1(k, l) = Max(k - 1, 0) + l", "The two departures leave")
    d.let("N2(k, l, n) = Max(N1(k, l) - 1, 0) + n", "and")
    d.step(
        "first idle",
        "Sum(p(k)*poisson(l, t)*Indicator(N1(k, l) = 0), (l, 0, oo), (k, 0, oo))"
        " = (p(0) + p(1))*exp(-lam*t)",
        "The first interval includes an idle period with the probability",
        uses="total",
    )
    d.step(
        "second idle",
        "Sum(p(k)*poisson(l, t)*poisson(n, u)*Indicator(N2(k, l, n) = 0),"
        " (n, 0, oo), (l, 0, oo), (k, 0, oo))"
        " = ((p(0) + p(1))*(1 + lam*t) + p(2))*exp(-lam*t)*exp(-lam*u)",
        "the second with the probability",
        uses="total",
    )
    d.step(
        "both idle",
        "Sum(p(k)*poisson(l, t)*poisson(n, u)*Indicator(N1(k, l) = 0)*Indicator(N2(k, l, n) = 0),"
        " (n, 0, oo), (l, 0, oo), (k, 0, oo)) = (p(0) + p(1))*exp(-lam*t)*exp(-lam*u)",
        "and both with the probability",
        uses="total",
    )

d.given("S random", "lam*E[S] < 1")
d.let("beta_1 = E[S]", "From here on the service time `S` has any law, with the mean")
d.let("rho = lam*beta_1", "the load")
d.let("beta(s) = E[exp(-s*S)]", "the transform")
d.let("dbeta(s) = Derivative(beta(s), s)", "its derivative")
d.let("B(x) = E[Indicator(S < x)]", "and the distribution function")


def symq_formula(name: str, quantity: str, **keys: int) -> sympy.Eq:
    """What `symq formula` gives, as the definition of `name`."""
    expression = formula("M/G/1", quantity, arrival_rate="lam", **keys).expression
    return sympy.Eq(sympy.Symbol(name), expression, evaluate=False)


with d.section("The embedded chain"):
    d.given("p function")
    d.let("a(l) = E[poisson(l, S)]", "The chance of `l` arrivals during a service is")
    CHAIN = "the step from `N` to `Max(N - 1, 0) + nu` of the queue at departures, "
    d.cite("drift", "1 - p(0) = lam*E[S]", CHAIN + "in the mean")
    d.cite("to 0", "p(0) = (p(0) + p(1))*a(0)", CHAIN + "into state 0")
    d.cite("to 1", "p(1) = (p(0) + p(1))*a(1) + p(2)*a(0)", CHAIN + "into state 1")
    d.step("pi 0", "p(0) = 1 - rho", "Solving these in turn gives", uses="drift")
    d.step("pi 1", "p(1) = (1 - rho)*(1 - beta(lam))/beta(lam)", uses=["drift", "to 0"])
    d.step(
        "pi 2",
        "p(2) = (1 - rho)*(1 - beta(lam) + lam*dbeta(lam))/beta(lam)^2",
        uses=["drift", "to 0", "to 1"],
    )
    d.let(symq_formula("P_2", "pmf", i=2), "The formula that symq gives for the last is")
    d.step("formula", "p(2) = P_2", "and the two agree.", uses="pi 2")

d.let("pi_0 = 1 - rho", "From here on, then,")
d.let("pi_1 = (1 - rho)*(1 - beta(lam))/beta(lam)", "and")
d.let("pi_2 = (1 - rho)*(1 - beta(lam) + lam*dbeta(lam))/beta(lam)^2", "and")
d.let(
    "idle1(t) = (pi_0 + pi_1)*exp(-lam*t)",
    "Given `t`, the first interval has an idle period with the chance",
)
d.let(
    "idle2(t) = ((pi_0 + pi_1)*(1 + lam*t) + pi_2)*exp(-lam*t)",
    "and the second, if its service lasts `u`, with `exp(-lam*u)` times the chance",
)
d.cite(
    "memoryless",
    None,
    "an idle period is exponential with rate `lam`, and the service times are independent",
)

with d.section("One interval"):
    d.let("A_cdf(x) = E[Indicator(S < x)*(1 - idle1(S)*exp(-lam*(x - S)))]", "By conditioning,")
    d.step(
        "(1)",
        "A_cdf(x) = B(x)*(1 - (1 - rho)/beta(lam)*exp(-lam*x))",
        "This simplifies to",
        uses="memoryless",
    )
    d.let(symq_formula("A_symq", "start_interval_cdf"), "The formula that symq gives is")
    d.step("formula (1)", "A_symq = A_cdf(x)", "and the two agree.", uses=())
    d.step(
        "mean interval",
        "E[S + idle1(S)/lam] = 1/lam",
        "The mean interval is that of the arrivals.",
        uses="memoryless",
    )
    d.let("A = (1 - rho)/beta(lam)", "Put")
    d.step("range of A", "0 < A <= 1", "Since `exp(-lam*S) >= 1 - lam*S`,", uses=())
    d.step(
        "Theorem 1, only if",
        "B(x) = A_cdf(x)/(1 - A*exp(-lam*x)) if x > 0",
        "By its mean, an exponential interval has `A_cdf(x) = 1 - exp(-lam*x)`. Then this is (2).",
        uses=["(1)", "range of A"],
    )

    with d.section("Two neighbouring intervals"):
        d.let(
            "joint(x, y) = A_cdf(x)*B(y)"
            " - B(y)*exp(-lam*y)*E[Indicator(S < x)*(idle2(S) - idle1(S)*exp(-lam*(x - S)))]",
            "Conditioning on both service times gives their distribution function,",
        )
        JOINT = (
            "joint(x, y) = A_cdf(x)*A_cdf(y) - (pi_0 + pi_1)*exp(-lam*y)*B(y)"
            "*((1 + pi_2/(pi_0 + pi_1))*E[Indicator(S < x)*exp(-lam*S)]"
            " + E[Indicator(S < {})*lam*S*exp(-lam*S)] - B(x)"
            " - exp(-lam*x)*B(x)*(1 - pi_0 - pi_1)) if x > 0 and y > 0"
        )
        d.erratum(
            "joint law",
            printed=JOINT.format("y"),
            corrected=JOINT.format("x"),
            why="The second integral runs to `x`, not to `y`.",
            uses="memoryless",
        )
        d.step(
            "its value",
            Rounded(
                lambda: evaluate(
                    "M/G/1",
                    "start_interval_joint_cdf",
                    arrival_rate="1/2",
                    service="uniform(0, 2)",
                    x="1.2",
                    y="1.9",
                ),
                "0.230211",
                "At `lam = 1/2`, with service uniform up to 2, `joint(1.2, 1.9)`",
            ),
            "A numerical check of the corrected law.",
        )

d.given("s >= 0", "r >= 0")
d.let(
    "A_hat(s) = E[exp(-s*S)*(1 - idle1(S)*s/(lam + s))]",
    "In the same way one interval has the transform",
)
d.let(
    "J(s, r) = A_hat(s)*beta(r)"
    " - r/(lam + r)*beta(r + lam)*E[exp(-s*S)*(idle2(S) - idle1(S)*s/(lam + s))]",
    "and two have",
)
d.let("left(s) = pi_2/(pi_0 + pi_1) + lam/(lam + s) + (pi_0 + pi_1)*s/(lam + s)", "Write")

with d.section("The joint transform and the covariance"):
    d.step(
        "(3)",
        "J(s, r) = A_hat(s)*A_hat(r) - (pi_0 + pi_1)*r/(lam + r)*beta(r + lam)"
        "*(left(s)*beta(s + lam) - lam*dbeta(s + lam) - beta(s))",
        "The joint transform differs from a product by one term.",
        uses="memoryless",
    )
    d.let(
        symq_formula("J_symq", "start_interval_joint_transform"), "The formula that symq gives is"
    )
    d.step("formula (3)", "J_symq = J(s, r)", "and the two agree.", uses=())
    d.let(
        "C = E[S + idle1(S)/lam]*beta_1 + beta(lam)/lam*E[S*idle2(S) + idle1(S)/lam] - 1/lam^2",
        "The text stops there. The same conditioning gives the covariance,",
    )
    d.step(
        "covariance",
        "C = (1 - rho)/lam^2*(lam^2*Derivative(beta(lam), lam, 2)"
        " - lam*dbeta(lam)*(1 + lam*dbeta(lam))/beta(lam) + beta(lam) - 1)",
        "which simplifies to",
        uses="memoryless",
    )
    d.let(symq_formula("C_symq", "start_interval_covariance"), "The formula that symq gives is")
    d.step("formula C", "C_symq = C", "and the two agree.", uses=())

with d.section("The lemma"):
    d.let("Pi = pi_2/(pi_0 + pi_1) + pi_0 + pi_1")
    d.let("f(lam) = 2 - lam*beta_1 - 2*beta(lam) + lam*dbeta(lam)", "and")
    d.step("reduction", "Pi = 1 + f(lam)/beta(lam)", "Then", uses=())
    d.erratum(
        "mean value",
        printed="Derivative(beta(xi), xi, 2) <= 0 if 0 < xi < lam",
        corrected="Derivative(beta(xi), xi, 3) <= 0 if 0 < xi < lam",
        why="The proof takes the sign of the derivative of `f` from the second derivative of "
        "`beta`. The mean value theorem gives the third.",
        uses=(),
    )
    d.step(
        "expectation",
        "f(lam) = E[2 - lam*S - (2 + lam*S)*exp(-lam*S)]",
        "There is a shorter way. The function is an expectation,",
        uses=(),
    )
    d.step(
        "pointwise", "2 - x - (2 + x)*exp(-x) < 0 if x > 0", "whose integrand is negative,", uses=()
    )
    d.step("sign of f", "f(lam) <= 0", "and so", uses=())
    d.step("Lemma", "Pi <= 1", "For every service law,", uses=["reduction", "sign of f"])
    d.step(
        "f is negative",
        "f(lam) < 0 if beta_1 > 0",
        "Unless service is instant, the sign is strict.",
        uses=(),
    )
    d.step(
        "Lemma, strict",
        "Pi < 1 if beta_1 > 0",
        "Equality needs instant service.",
        uses=["reduction", "f is negative"],
    )
    d.step("lower bound", "f(lam) >= -2*rho", "On the other hand,", uses=())
    d.step(
        "Lemma, equality",
        "Pi = 1 if beta_1 = 0",
        "Instant service gives equality.",
        uses=["reduction", "sign of f", "lower bound"],
    )

    with d.section("Independent intervals"):
        d.let(
            "right(s) = (lam*dbeta(s + lam) + beta(s))/beta(s + lam)",
            "By (3), the intervals are independent just if `left(s)` is always equal to",
            label="(4)",
        )
        d.step(
            "difference",
            "lam*dbeta(x + lam) + beta(x) - beta(x + lam) >= 0 for x real if x >= 0",
            "The mean of `exp(-(x + lam)*S)*(exp(lam*S) - 1 - lam*S)` is not negative.",
            uses=(),
        )
        d.step(
            "right side",
            "right(s) >= 1",
            "So the right side is at least 1,",
            uses="difference at x = s",
        )
        d.step(
            "left side", "Limit(left(s), s, oo) = Pi", "while the left side has the limit", uses=()
        )
        d.step("rate", "left(s) <= Pi + lam/(lam + s)", "and obeys the bound", uses=())
        d.step(
            "Theorem 2",
            "left(s) < right(s) if beta_1 > 0 and s*(1 - Pi) >= lam",
            "Unless service is instant `Pi < 1`, so there are such `s`, and the intervals are "
            "dependent.",
            uses=["Lemma, strict", "right side", "rate"],
        )
