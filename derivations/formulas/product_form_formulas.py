"""The formulas that symq gives for the first of two nodes, closed and open, with one class."""

from symq import Derivation, Formula, formula
from symq.markov import Event, Process

d = Derivation("The formulas of networks of two nodes", notation={"law": "P(#1, #2)"})
d.remark("The right side of each step that is named after a quantity is what symq formula gives.")
d.given("i integer", "i >= 0")


class Case:
    """The lines of one section, whose labels all end in its name."""

    def __init__(self, name: str, **keys: object) -> None:
        self.name, self.keys = name, keys

    def offered(self, quantity: str) -> Formula:
        return formula("network", quantity, node="1", **self.keys)

    def step(self, label: str, statement: str, why: str, *uses: str) -> None:
        d.step(f"{label}, {self.name}", statement, why, uses=[f"{x}, {self.name}" for x in uses])

    def prove(self, quantity: str, left: str, why: str, *uses: str) -> None:
        self.step(quantity, f"{left} = {self.offered(quantity).text('sympy')}", why, *uses)

    def prove_means(self, number: str, busy: str, rate: str, *uses: str) -> None:
        self.prove("mean_number", number, "The first node has the mean number", *uses)
        self.prove("utilization", busy, "and is busy with the chance", *uses)
        self.prove("throughput", f"{rate}*{busy}", "so it serves at the rate", *uses)
        little = f"{number}/({rate}*{busy})"
        self.prove("mean_sojourn", little, "By Little's law,", "mean_number", "throughput")


def closed(name: str, servers: str, working: str, weight: str) -> None:
    """With `k` of the `n` customers at the first node, `working` servers work at the second."""
    case = Case(name, demands=[["a", "b"]], population=["n"], servers=["1", servers])
    d.given("n integer", "n >= 1", "a > 0", "b > 0")
    d.let(f"w(k) = {weight}", "Give the state with `k` customers at the first node the weight")
    case.step(
        "balance",
        f"w(k + 1)/a = {working}*w(k)/b for k in 0..n - 1",
        "It balances the flows across each cut,",
    )
    d.let("p(k) = w(k)/Sum(w(j), (j, 0, n))", "so the stationary law is")
    case.prove("pmf", "Piecewise((p(i), i <= n), (0, True))", "that is,")
    case.prove_means("Sum(k*p(k), (k, 0, n))", "Sum(p(k + 1), (k, 0, n - 1))", "1/a")
    cycles = formula("network", "throughput", **case.keys).text("sympy")
    visits = f"Sum(p(k + 1), (k, 0, n - 1))/a = {cycles}"
    case.step("throughput, in all", visits, "Each cycle has one visit to it:", "throughput")


with d.section("A cycle of two single servers"):
    closed("cycle", "1", "1", "a^k*b^(n - k)")

with d.section("A single server and a delay: the repair of machines"):
    closed("repair", "inf", "(n - k)", "a^k*b^(n - k)/(n - k)!")

with d.section("An open network with feedback"):
    case = Case(
        "open",
        routing=[[["0", "p"], ["q", "0"]]],
        service_rates=[["mu_1", "mu_2"]],
        arrival_rates=[["lam", "0"]],
        servers=["1", "1"],
    )
    d.given(*case.offered("utilization").conditions)
    d.given("n1, n2 integer", "n1 >= 0", "n2 >= 0", "0 < rho_1 < 1", "0 < rho_2 < 1")
    d.cite(
        "traffic, open",
        "lam = mu_1*rho_1*(1 - p*q) and mu_2 = p*mu_1*rho_1/rho_2",
        "the traffic equations, which define the loads",
    )
    d.let("law(j, k) = (1 - rho_1)*rho_1^j*(1 - rho_2)*rho_2^k", "The product form")
    network = Process(
        state={"n1": (0, "oo"), "n2": (0, "oo")},
        events=[
            Event("arrival", rate="lam", then={"n1": "n1 + 1"}),
            Event("onward", rate="mu_1*p", then={"n1": "n1 - 1", "n2": "n2 + 1"}),
            Event("back", rate="mu_2*q", then={"n1": "n1 + 1", "n2": "n2 - 1"}),
            Event("departure from 1", rate="mu_1*(1 - p)", then={"n1": "n1 - 1"}),
            Event("departure from 2", rate="mu_2*(1 - q)", then={"n2": "n2 - 1"}),
        ],
    )
    balance = str(network.balance_equation("law"))
    case.step("balance", balance, "solves the balance equations,", "traffic")
    case.step("total", "Sum(law(j, k), (j, 0, oo), (k, 0, oo)) = 1", "and adds up to one.")
    d.cite("unique, open", None, "an irreducible chain has no other stationary law than this one")
    case.prove("pmf", "Sum(law(i, k), (k, 0, oo))", "So", "traffic", "unique")
    case.prove_means(
        "Sum(j*law(j, k), (j, 0, oo), (k, 0, oo))",
        "Sum(law(j, k), (j, 1, oo), (k, 0, oo))",
        "mu_1",
        "traffic",
        "unique",
    )
