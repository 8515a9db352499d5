"""The formulas that symq gives for M/M/m, from the balance equations."""

import sympy

from symq import Derivation, formula

d = Derivation("The formulas of M/M/m", notation={"p": "P_{#1}", "w": "w_{#1}"})
d.remark(
    "Each of `m` servers works at rate `mu`, and customers arrive at rate `rho*mu`. There are `k` "
    "in the system with the probability `p(k)`, and by PASTA arrivals see the same. Each step that "
    "is named after a quantity has what symq formula gives."
)
d.given("rho > 0", "mu > 0")
LAW = ("servers", "queue", "empty")
PATIENT = ("Min(k + 1, m)", "(rho/m)^(k - m)")


class Case:
    """The lines of one section, whose labels all end in its name."""

    def __init__(self, name: str, **keys: object) -> None:
        self.name, self.keys = name, {"load": "rho", "service_rate": "mu", "servers": "m", **keys}

    def offered(self, quantity: str, **keys: str) -> str:
        return formula("M/M/m", quantity, **self.keys | keys).text("sympy")

    def cite(self, label: str, statement: str, source: str) -> None:
        d.cite(f"{label}, {self.name}", statement, source)

    def step(self, label: str, statement: str, why: str, *uses: str) -> None:
        d.step(f"{label}, {self.name}", statement, why, uses=[f"{x}, {self.name}" for x in uses])

    def prove(self, quantity: str, left: str, why: str, *uses: str) -> None:
        self.step(quantity, f"{left} = {self.offered(quantity)}", why, *uses)

    def weigh(self, last: str, leaving: str, line: str) -> str:
        """The steps that give the states up to `last` in terms of the first, and that of `i`.

        Customers leave the state `k + 1` at `mu` times the rate `leaving`, and the state `k >= m`
        weighs `line` times the state `m`.
        """
        state = f"rho^m/m!*{line.replace('k', 'i')}"
        if last == "oo":
            below, within, chance, busy = last, "m < i", "p(i)", "Sum(p(m + k), (k, 0, oo))"
        else:
            below, within, busy = f"{last} - 1", f"m < i <= {last}", f"Sum(p(k), (k, m, {last}))"
            chance = f"Piecewise((p(i), i <= {last}), (0, True))"
        cut = f"p(k + 1) = rho*p(k)/({leaving}) for k in 0..{below}"
        self.cite("cut", cut, "the balance of the flows across each cut")
        total = f"Sum(p(k), (k, 0, m - 1)) + {busy} = 1"
        self.cite("total", total, "the probabilities add up to one")
        servers = "p(k) = rho^k/k!*p(0) for k in 0..m"
        self.step(
            "servers", servers, "While a server is free, a state adds a factor `rho/k`.", "cut"
        )
        queue = f"p(k) = rho^m/m!*{line}*p(0) for k in m..{last}"
        self.step("queue", queue, "After that,", "cut", "servers")
        weight = f"Piecewise((rho^i/i!, i <= m), ({state}, {within}), (0, True))"
        self.step("state", f"{chance} = {weight}*p(0)", "In one line,", "servers", "queue")
        return f"{weight}*p(0)"

    def normalize(self, state: str, total: str, *uses: str) -> None:
        """The stationary law, if all the states together weigh `total` times the first."""
        self.step(
            "empty",
            f"p(0) = 1/({total})",
            "They add up to one, so",
            "total",
            "servers",
            "queue",
            *uses,
        )
        self.prove("pmf", state, "and the state `i` has the probability", "empty")


with d.section("Fractional servers"):
    d.remark("Jagerman's integrals continue Erlang B and C to any number of servers.")
    d.given("m > 0")
    fraction = sympy.Symbol("m", noninteger=True)
    Case("fractional", servers=fraction, buffer="0").prove(
        "loss_probability", "1/Integral(rho*exp(-rho*t)*(1 + t)^m, (t, 0, oo))", "Erlang B is"
    )
    d.given("rho < m")
    Case("fractional", servers=fraction, buffer="inf").prove(
        "wait_probability",
        "1/Integral(rho*t*exp(-rho*t)*(1 + t)^(m - 1), (t, 0, oo))",
        "and Erlang C is",
    )

d.given("m integer", "m >= 1", "i integer", "i >= 0", "x >= 0", "p function")
d.let(
    "erlang(k, t) = m*mu*(m*mu*t)^k/k!*exp(-m*mu*t)", "The time of `k + 1` services has the density"
)

with d.section("A finite buffer"):
    d.given("n integer", "n >= 0")
    case = Case("finite", buffer="n")
    state = case.weigh("m + n", *PATIENT)
    case.normalize(state, "Sum(rho^k/k!, (k, 0, m)) + rho^m/m!*Sum((rho/m)^k, (k, 1, n))")
    d.let("P_l = p(m + n)", "An arrival is lost with the chance")
    case.prove("loss_probability", "P_l", "that is,", *LAW)
    case.prove(
        "losses_per_cycle", "P_l/p(0)", "By Kac's formula a cycle has `1/p(0)` arrivals.", *LAW
    )
    d.let("L_q = Sum((k - m)*p(k), (k, m + 1, m + n))", "The mean number waiting is")
    case.prove("mean_queue", "L_q", "that is,", *LAW)
    d.let("L_s = Sum(k*p(k), (k, 0, m)) + m*Sum(p(k), (k, m + 1, m + n))", "and that in service")
    case.step(
        "flows",
        "Sum((k + 1)*p(k + 1) - rho*p(k), (k, 0, m - 1)) = 0"
        " and Sum(m*p(k + 1) - rho*p(k), (k, m, m + n - 1)) = 0",
        "Add up the flows across the cuts.",
        "servers",
        "queue",
    )
    case.step("busy", "L_s = rho*(1 - P_l)", "Together,", "flows", "total")
    MEANS = ("busy", "loss_probability", "mean_queue")
    case.prove("utilization", "L_s/m", "So", "busy", "loss_probability")
    case.prove("mean_number", "L_q + L_s", "and", *MEANS)
    case.step(
        "Erlang",
        "Integral(erlang(k, t), (t, x, oo)) = uppergamma(k + 1, m*mu*x)/k! for k in 0..oo",
        "Who finds `m + k` customers waits longer than `x` with the chance",
    )
    case.cite(
        "PASTA",
        "P_w = Sum(p(k), (k, m, m + n - 1))/(1 - P_l)"
        " and T = Sum(p(m + k)*uppergamma(k + 1, m*mu*x)/k!, (k, 0, n - 1))/(1 - P_l)",
        "PASTA, for those who get in",
    )
    case.cite(
        "Little",
        "W_q = L_q/(rho*mu*(1 - P_l)) and W = (L_q + L_s)/(rho*mu*(1 - P_l))",
        "Little's law",
    )
    case.prove("mean_wait", "W_q", "The mean times are", "Little", *MEANS[1:])
    case.prove("mean_sojourn", "W", "and", "Little", *MEANS)
    case.prove("wait_probability", "P_w", "The wait has", "PASTA", *LAW)
    case.prove("waiting_tail", "T", "and", "Erlang", "PASTA", *LAW)
    case.prove("waiting_cdf", "1 - T", "and", "PASTA", *LAW)
    case.prove("service_level", "(1 - P_l)*(1 - T)", "Of all arrivals,", "PASTA", *LAW)

with d.section("No limit"):
    d.given("rho < m")
    case = Case("unlimited", buffer="inf")
    state = case.weigh("oo", *PATIENT)
    case.normalize(state, "Sum(rho^k/k!, (k, 0, m - 1)) + rho^m/m!*m/(m - rho)")
    d.let("P_w = Sum(p(k), (k, m, oo))", "An arrival waits with the chance")
    case.prove("wait_probability", "P_w", "which is Erlang C:", *LAW)
    d.let("L_q = Sum((k - m)*p(k), (k, m + 1, oo))", "The mean numbers are")
    d.let("L = Sum(k*p(k), (k, 0, oo))", "and")
    case.prove("mean_queue", "L_q", "that is,", *LAW)
    case.prove("mean_number", "L", "and", *LAW)
    case.prove("utilization", "(L - L_q)/m", "The others are in service.", *LAW)
    case.prove("mean_wait", "L_q/(rho*mu)", "By Little's law,", *LAW)
    case.prove("mean_sojourn", "L/(rho*mu)", "and", *LAW)
    d.let("f(C, t) = C*mu*(m - rho)*exp(-mu*(m - rho)*t)", "Put")
    case.step(
        "density",
        "Sum(p(m + k)*erlang(k, x), (k, 0, oo)) = f(P_w, x)",
        "Who finds `m + k` customers waits for `k + 1` services, so the wait has the density",
        "queue",
    )
    d.let("T(C, x) = Integral(f(C, t), (t, x, oo))", "and with `C = P_w` the tail")
    WAIT = ("density", "wait_probability")
    case.prove("waiting_tail", "T(P_w, x)", "So", *WAIT)
    case.prove("waiting_cdf", "1 - T(P_w, x)", "and", *WAIT)
    case.prove("service_level", "1 - T(P_w, x)", "Nobody is lost, so the service level is", *WAIT)
    d.let(
        "U(C, x) = (1 - C)*exp(-mu*x) + Integral(f(C, t)*exp(-mu*(x - t)), (t, 0, x)) + T(C, x)",
        "A sojourn adds a service to the wait, and has the tail",
    )
    case.prove("sojourn_tail", "U(P_w, x)", "So", "wait_probability")
    case.prove("sojourn_cdf", "1 - U(P_w, x)", "and", "wait_probability")
    d.given("0 <= c < 1")
    d.let("quantile(C) = Max(0, log(C/(1 - c))/(mu*(m - rho)))", "For the order `c`, put")
    case.step(
        "inverse",
        "T(C, quantile(C)) = Min(C, 1 - c) if C > 0",
        "The tail falls strictly from `C`, and this is its quantile:",
    )
    quantile = case.offered("waiting_quantile", p="c")
    case.step("waiting_quantile", f"quantile(P_w) = {quantile}", "So", "wait_probability")
    quantile = case.offered("sojourn_quantile", p="c", servers="1")
    case.step("sojourn_quantile", f"U(P_w, {quantile}) = 1 - c if m = 1", "With one server,", *WAIT)

with d.section("Erlang A"):
    d.remark("Each waiting customer leaves at rate `theta`, and the buffer has no limit.")
    d.given("theta > 0")
    d.let("a = m*mu/theta", "Put")
    d.let("y = rho*mu/theta", "and")
    d.let("w(k) = y^k*gamma(a + 1)/gamma(a + k + 1)", "and")
    d.let("A = a*exp(y)*lowergamma(a, y)/y^a", "Palm's function is")
    case = Case("patience", buffer="inf", patience_rate="theta")
    state = case.weigh("oo", "Min(k + 1, m) + Max(k + 1 - m, 0)*theta/mu", "w(k - m)")
    case.cite(
        "series",
        "Sum(w(k), (k, 0, oo)) = A and lowergamma(a, y) > 0",
        "the power series of the incomplete gamma function, whose terms are positive",
    )
    d.let("P_a = theta*L_q/(rho*mu)", "With `L_q` waiting on average, the fraction who leave is")
    case.cite("mean", "L_q = Sum(k*p(m + k), (k, 0, oo))", "the definition of the mean queue")
    case.step(
        "first moment",
        "Sum(k*w(k), (k, 0, oo)) = a + (y - a)*A",
        "Since `(a + k)*w(k) = y*w(k - 1)`,",
        "series",
    )
    case.step("line", "L_q = rho^m/m!*p(0)*(a + (y - a)*A)", "So", "mean", "queue", "first moment")
    case.normalize(state, "Sum(rho^k/k!, (k, 0, m - 1)) + rho^m/m!*A", "series")
    case.prove("wait_probability", "Sum(p(m + k), (k, 0, oo))", "So", *LAW, "series")
    case.prove("mean_queue", "L_q", "and", "line", "empty")
    case.prove("abandon_probability", "P_a", "and", "mean_queue")
    d.let("L_s = rho*(1 - P_a)", "The others are served. By Little's law, that keeps busy")
    case.prove("utilization", "L_s/m", "So", "mean_queue")
    case.prove("mean_number", "L_q + L_s", "and", "mean_queue")
    case.prove("mean_wait", "L_q/(rho*mu)", "By Little's law again,", "mean_queue")
    case.prove("mean_sojourn", "(L_q + L_s)/(rho*mu)", "and", "mean_queue")
