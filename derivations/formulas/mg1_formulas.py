"""The formulas that symq gives for M/G/1, for any service law."""

import sympy

from symq import Derivation, formula

d = Derivation(
    "The formulas of M/G/1",
    notation={
        "p": "P_{#1}", "q": "q_{#1}", "a": "a_{#1}", "Q": "Q_{#1}", "R": "R_{#1}",
        "D": r"\beta^{(#1)}(#2)", "idle1": "g_1", "idle2": "g_2", "inflow": r"\Phi_{#1}",
    },
)  # fmt: skip
d.remark("The right side of each step that is named after a quantity is what symq formula gives.")
d.given("lam > 0", "i integer", "i >= 0")

lam, i, s, z = sympy.symbols("lam i s z")
beta = sympy.Function("beta")
COUNTS = beta(lam * (1 - z))
# The formulas take coefficients of these power series. A step below sums each of them.
SERIES = {
    "q": (1 - z) * COUNTS / (COUNTS - z),
    "Q": COUNTS / (COUNTS - z),
    "R": COUNTS / ((COUNTS - z) * (1 - z)),
}


def offered(quantity: str, **keys: str) -> sympy.Expr:
    return formula("M/G/1", quantity, arrival_rate="lam", **keys).expression


def prove(label: str, left: str, right: sympy.Expr, why: str, *uses: str) -> None:
    d.step(label, sympy.Eq(sympy.Symbol(left), right, evaluate=False), why, uses=uses)


def by_coefficients(expression: sympy.Expr) -> sympy.Expr:
    """Claims have no derivatives of a symbolic order, so each is written by Taylor's formula."""

    def coefficient(derivative: sympy.Derivative, *_: object) -> sympy.Expr:
        ((variable, order),) = derivative.variable_count
        (name,) = (x for x in SERIES if SERIES[x] == derivative.expr.xreplace({variable: z}))
        return sympy.factorial(order) * sympy.Function(name)(order)

    return expression.replace(sympy.Subs, coefficient)


def transformed(expression: sympy.Expr) -> sympy.Expr:
    """The Laplace transform of a constant plus a multiple of an inverse transform."""
    (inverse,) = expression.atoms(sympy.InverseLaplaceTransform)
    constant, rest = expression.as_independent(inverse, as_Add=True)
    return constant / s + rest.xreplace({inverse: inverse.args[0].subs(inverse.args[1], s)})


def finite_buffer(case: str, keys: dict[str, str], inner: str, *law: str) -> None:
    """The quantities, from the lines `law`, which give a state `i <= n` the chance `inner`."""

    def show(quantity: str, left: str, why: str, *uses: str) -> None:
        right = by_coefficients(offered(quantity, buffer="n", **keys))
        prove(f"{quantity}, {case}", left, right, why, *uses)

    d.let(f"P_i = Piecewise(({inner}, i <= n), (p(n + 1), i = n + 1), (0, True))", "So the law is")
    show("pmf", "P_i", "that is,", *law)
    d.let("U = 1 - p(0)", "The server is busy with the chance")
    show("utilization", "U", "that is,", *law)
    d.let("P_l = p(n + 1)", "By PASTA an arrival is lost with the chance")
    show("loss_probability", "P_l", "that is,", *law)
    d.let("L_c = P_l/p(0)", "By Kac's formula a cycle loses")
    show("losses_per_cycle", "L_c", "that is,", *law)
    d.cite(f"mean, {case}", "L = Sum(j*p(j), (j, 0, n + 1))", "the definition of the mean number")
    show("mean_number", "L", "So", f"mean, {case}", *law)
    d.let("L_q = L - U", "Without the one in service that is")
    known = [
        f"{quantity}, {case}" for quantity in ("mean_number", "utilization", "loss_probability")
    ]
    show("mean_queue", "L_q", "that is,", *known)
    d.cite(
        admitted := f"admitted, {case}",
        "P_w = 1 - p(0)/(1 - P_l) and W_q = L_q/(lam*(1 - P_l)) and W = L/(lam*(1 - P_l))",
        "PASTA and Little's law, for those who get in",
    )
    show("wait_probability", "P_w", "So", admitted, *known)
    show("mean_wait", "W_q", "and", admitted, *known)
    show("mean_sojourn", "W", "and", admitted, *known)


with d.section("Exponential service"):
    EXPONENTIAL = {"service": "exponential(mu)"}
    d.given("mu > 0", "p function")
    with d.section("A finite buffer"):
        d.given("n integer", "n >= 0")
        d.cite("cuts", "p(j + 1) = lam/mu*p(j) for j in 0..n", "balance across each cut")
        d.cite("mass", "Sum(p(j), (j, 0, n + 1)) = 1", "the probabilities add up to one")
        d.step("geometric", "p(j) = (lam/mu)^j*p(0) for j in 0..n + 1", "So", uses="cuts")
        d.step(
            "first state",
            "p(0) = 1/(1 + lam/mu*Sum((lam/mu)^k, (k, 0, n)))",
            "and",
            uses=["mass", "geometric"],
        )
        finite_buffer(
            "exponential, finite", EXPONENTIAL, "(lam/mu)^i*p(0)", "geometric", "first state"
        )
    with d.section("No limit"):
        d.given("lam < mu")
        d.cite("all cuts", "p(j + 1) = lam/mu*p(j) for j in 0..oo", "balance across each cut")
        d.cite("all mass", "Sum(p(j), (j, 0, oo)) = 1", "the probabilities add up to one")
        d.step("all geometric", "p(j) = (lam/mu)^j*p(0) for j in 0..oo", "So", uses="all cuts")
        d.let("P_i = p(i)", "The law is")
        prove(
            "pmf, exponential",
            "P_i",
            offered("pmf", **EXPONENTIAL),
            "",
            "all geometric",
            "all mass",
        )
        d.given("x >= 0")
        d.let(
            "longer(k) = Integral(Sum((1 - lam/mu)*(lam/mu)^(j + k)*mu*(mu*t)^j/j!*exp(-mu*t),"
            " (j, 0, oo)), (t, x, oo))",
            "By PASTA an arrival finds this law. Who finds `j + k` customers waits for `j + 1` "
            "services if `k = 1`, and stays for as many if `k = 0`. These times have the tail",
        )
        for time, k in (("waiting", 1), ("sojourn", 0)):
            d.let(f"T_{k} = longer({k})", "Put")
            d.let(f"F_{k} = 1 - T_{k}", "and")
            for quantity, left in ((f"{time}_tail", f"T_{k}"), (f"{time}_cdf", f"F_{k}")):
                prove(f"{quantity}, exponential", left, offered(quantity, **EXPONENTIAL), "")

d.given("S random")
d.let("beta(s) = E[exp(-s*S)]", "From here on the service time `S` has any law, with the transform")

with d.section("Arrivals during a service"):
    d.let("D(k, s) = E[(-S)^k*exp(-s*S)]", "Put")
    d.step(
        "derivatives",
        "D(0, lam) = beta(lam) and Derivative(D(i, lam), lam) = D(i + 1, lam)",
        "By induction this is the derivative of `beta` of order `k`, for",
        uses=(),
    )
    d.let("a_i = E[(lam*S)^i/i!*exp(-lam*S)]", "Given `S`, the number of arrivals is Poisson:")
    named = {sympy.Derivative(beta(lam), (lam, i)): sympy.Function("D")(i, lam)}
    arrivals = offered("arrivals_per_service").xreplace(named)
    prove("arrivals_per_service", "a_i", arrivals, "In terms of that derivative,", "derivatives")

d.given("E[S] < oo")
d.let("beta_1 = E[S]", "The mean service time is")
d.let("rho = lam*beta_1", "and the load is")

with d.section("The embedded chain"):
    d.remark(
        "A service has `k` arrivals with the probability `a(k)`. Departures leave `j` customers "
        "`q(j)` times as often as none. A limit on the buffer only cuts the balance equations "
        "short, and so does not change these ratios. They grow at most geometrically, so their "
        "series converge for small `z`; in a stable queue they do for every `z < 1`."
    )
    d.given("a, q, p function", "a(k) >= 0 for k in 0..oo", "q(k) >= 0 for k in 0..oo")
    d.given("Sum(a(k), (k, 0, oo)) = 1", "q(0) = 1", "0 < z < 1")
    d.let("A = Sum(a(k)*z^k, (k, 0, oo))", "Put")
    d.let("G = Sum(q(k)*z^k, (k, 0, oo))", "and")
    d.given("G < oo")
    d.step(
        "counts",
        "Sum(E[(lam*S)^k/k!*exp(-lam*S)]*z^k, (k, 0, oo)) = beta(lam*(1 - z))",
        "Sum under the expectation.",
        uses=(),
    )
    d.cite(
        "Poisson",
        "A = Sum(E[(lam*S)^k/k!*exp(-lam*S)]*z^k, (k, 0, oo))",
        "given `S`, the number of arrivals is Poisson",
    )
    d.let("inflow(j) = a(j) + Sum(q(k)*a(j - k + 1), (k, 1, j + 1))", "The flow into `j` is")
    d.cite("balance", "inflow(j) - q(j) = 0 for j in 0..oo", "the balance equations of the chain")
    d.step(
        "convolution",
        "A + A*(G - 1)/z - G = Sum(z^j*(inflow(j) - q(j)), (j, 0, oo))",
        "Multiply by `z^j`, sum, and exchange the sums.",
        uses=(),
    )
    d.step("summed", "= 0", uses="balance")
    d.step("equation", "G*(A - z) = (1 - z)*A", "That is,", uses="summed")
    d.step("positive", "beta(lam*(1 - z)) > 0", "The right side is not zero,", uses=())
    prove("series of q", "G", SERIES["q"], "so", "equation", "Poisson", "counts", "positive")
    d.cite(
        "Taylor",
        None,
        "the derivative of order `j` of a power series at 0 is `j!` times its coefficient; "
        "below, the formulas have these coefficients in place of such derivatives",
    )

    with d.section("No limit"):
        d.given("rho < 1")
        d.cite("departures", "p(j) = c*q(j) for j in 0..oo", "PASTA, and level crossing")
        d.cite("busy", "1 - p(0) = rho", "Little's law for the server")
        d.let("P_i = p(i)", "The law is")
        LAW = ("departures", "busy", "series of q")
        prove("pmf", "P_i", by_coefficients(offered("pmf")), "", *LAW, "Taylor")
        d.let("P_z = Sum(p(j)*z^j, (j, 0, oo))", "and its generating function is")
        prove("number_transform", "P_z", offered("number_transform"), "", *LAW)

    with d.section("A finite buffer"):
        d.given("n integer", "n >= 0", "Sum(k*q(k)*z^k, (k, 0, oo)) < oo")
        d.let("Q(j) = Sum(q(k), (k, 0, j))", "The ratios have the sums")
        d.let("R(j) = Sum((j + 1 - k)*q(k), (k, 0, j))", "and")
        for name in "QR":
            d.let(f"G_{name} = Sum({name}(j)*z^j, (j, 0, oo))", "Sum the series")
            prove(f"series of {name}", f"G_{name}", SERIES[name], "", "series of q")
        d.cite("ratios", "p(j) = c*q(j) for j in 0..n", "PASTA, and level crossing")
        d.cite("total", "Sum(p(j), (j, 0, n + 1)) = 1", "the probabilities add up to one")
        d.cite("server", "1 - p(0) = rho*(1 - p(n + 1))", "Little's law for the server")
        d.step("sums", "Q(n) >= 1", "No ratio is negative, so", uses=())
        d.step("full", "p(n + 1) = 1 - c*Q(n)", "The last state has", uses=["ratios", "total"])
        d.step(
            "empty",
            "c = 1/(1 + rho*Q(n))",
            "and the first",
            uses=["ratios at j = 0", "full", "server", "sums"],
        )
        finite_buffer("finite", {}, "c*q(i)", "ratios", "full", "empty", "sums", "Taylor")

d.given("rho < 1")

with d.section("The wait"):
    d.remark("By PASTA, the wait `W` has the law of the work in the system.")
    d.given("W random", "S, W independent")
    d.let("gain(s) = E[exp(-s*W)]*(1 - lam*(1 - beta(s))/s)", "Put")
    d.cite(
        "conservation",
        "gain(s) - P[W = 0] = 0 for s real if s > 0",
        "the rate conservation law: `exp(-s*W)` gains by service what it loses by arrivals",
    )
    d.step("limit", "Limit(gain(s), s, 0) = 1 - rho", "Let `s` fall to 0.", uses=())
    d.step("idle", "P[W = 0] = 1 - rho", "So", uses=["conservation", "limit"])
    d.let("P_w = 1 - P[W = 0]", "The server is busy, and an arrival waits, with the chance")
    for quantity in ("utilization", "wait_probability"):
        prove(quantity, "P_w", offered(quantity), "", "idle")
    with d.section("Its law"):
        d.given("s > 0")
        d.step("tangent", "beta(s) >= 1 - s*beta_1", "The transform is convex.", uses=())
        d.let("W_s = E[exp(-s*W)]", "So the equation can be solved for")
        transform = offered("waiting_transform")
        prove("waiting_transform", "W_s", transform, "", "conservation at s = s", "idle", "tangent")
        d.remark("The formulas in time are inverse Laplace transforms. Transform both sides.")
        for time, variable in (("waiting", "W"), ("sojourn", "W + S")):
            for kind, relation in (("cdf", "<="), ("tail", ">")):
                left, quantity = f"{time[0].upper()}_{kind}", f"{time}_{kind}"
                d.let(f"{left} = Integral(exp(-s*x)*P[{variable} {relation} x], (x, 0, oo))")
                prove(quantity, left, transformed(offered(quantity)), "", "waiting_transform")
    with d.section("Its mean"):
        d.given("E[S^2] < oo")
        d.let("beta_2 = E[S^2]", "The second moment is")
        d.cite("Brumelle", "E[W] = lam*E[W*S + S^2/2]", "Brumelle's formula for the mean work")
        d.let("W_q = E[W]", "The mean wait is")
        d.let("V = E[W + S]", "the mean sojourn is")
        d.let("L_q = lam*E[W]", "and by Little's law the mean numbers are")
        d.let("L = lam*E[W + S]", "and")
        means = {"mean_wait": "W_q", "mean_sojourn": "V", "mean_queue": "L_q", "mean_number": "L"}
        for quantity, left in means.items():
            prove(quantity, left, offered(quantity), "", "Brumelle")

with d.section("Intervals between starts of service"):
    d.given("x >= 0", "y >= 0", "s >= 0")
    d.let("B(x) = P[S <= x]", "The service time has the distribution function")
    d.let("c = (1 - rho)/beta(lam)", "A departure leaves at most one customer with the chance")
    d.let("pi_2 = c*(1 - beta(lam) + lam*Derivative(beta(lam), lam))/beta(lam)", "and two with")
    d.let("idle1(t) = c*exp(-lam*t)", "Put")
    d.let("idle2(t) = (c*(1 + lam*t) + pi_2)*exp(-lam*t)", "and")
    d.cite(
        "idle periods",
        None,
        "the derivation quasi_input: if a service lasts `t` and the next `u`, an exponential idle "
        "period follows the first with the chance `idle1(t)`, the second with "
        "`idle2(t)*exp(-lam*u)`, and both with `idle1(t)*exp(-lam*u)`",
    )

    def by_conditioning(quantity: str, left: str, *uses: str) -> None:
        quantity = f"start_interval_{quantity}"
        prove(quantity, left, offered(quantity), "", "idle periods", *uses)

    d.let("A_x = E[Indicator(S <= x)*(1 - idle1(S)*exp(-lam*(x - S)))]", "One interval has the law")
    by_conditioning("cdf", "A_x")
    d.let("A_s = E[exp(-s*S)*(1 - idle1(S)*s/(lam + s))]", "and the transform")
    by_conditioning("transform", "A_s")
    d.let(
        "A_xy = A_x*B(y)"
        " - B(y)*exp(-lam*y)*E[Indicator(S <= x)*(idle2(S) - idle1(S)*exp(-lam*(x - S)))]",
        "Two neighbours have the law",
    )
    with d.section("By parts"):
        d.given("x > 0")
        by_conditioning("joint_cdf", "A_xy")
    d.given("E[S^2] < oo")
    d.let("beta_2 = E[S^2]", "With the second moment")
    d.let("V = E[S^2 + idle1(S)*(2*S/lam + 2/lam^2)] - 1/lam^2", "an interval has the variance")
    d.step("variance", "V > 0", "which is positive.", uses=())
    d.let(
        "r = (E[S + idle1(S)/lam]*beta_1 + beta(lam)/lam*E[S*idle2(S) + idle1(S)/lam] - 1/lam^2)/V",
        "Neighbours have the correlation",
    )
    by_conditioning("correlation", "r", "variance")
