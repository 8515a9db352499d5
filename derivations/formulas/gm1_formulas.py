"""The formulas that symq gives for GI/M/1, from the chain that arrivals see."""

from symq import Derivation, formula

d = Derivation("The formulas of GI/M/1", notation={"found": r"\pi_{#1}", "served": "b_{#1}"})
d.remark(
    "The time `T` between arrivals has any law, whose mean is written `a/b`. The right side of "
    "each step that is named after a quantity is what symq formula gives."
)
d.given("mu > 0", "a > 0", "b > 0", "T random", "E[T] = a/b", "0 < sigma < 1", "x >= 0")
d.let("lam = b/a", "The arrival rate is")
d.let("served(j) = E[(mu*T)^j/j!*exp(-mu*T)]", "A busy server ends `j` services in that time with")
d.cite("root", "E[exp(-mu*(1 - sigma)*T)] = sigma", "the definition of `sigma`")
d.let("found(k) = (1 - sigma)*sigma^k", "The geometric law")
d.step(
    "balance",
    "Sum(found(k - 1 + j)*served(j), (j, 0, oo)) = found(k) for k in 1..oo",
    "solves the balance equations of the number that an arrival finds,",
    uses="root",
)
d.step("total", "Sum(found(k), (k, 0, oo)) = 1", "and adds up to one.", uses=())
d.cite("unique", None, "an irreducible chain has at most one stationary law")


def prove(quantity: str, left: str, why: str) -> None:
    # The formulas have the arrival law only in its mean and in sigma, so any law will do.
    offered = formula("G/G/m", quantity, arrival="gamma(a, b)", service="exponential(mu)")
    d.step(quantity, f"{left} = {offered.text('sympy')}", why, uses=["balance", "total", "unique"])


prove("wait_probability", "1 - found(0)", "So an arrival waits with the chance")
d.let("W = Sum(found(k)*k/mu, (k, 0, oo))", "Who finds `k` customers waits for `k` services:")
prove("mean_wait", "W", "that is,")
prove("mean_sojourn", "W + 1/mu", "and")
prove("mean_queue", "lam*W", "By Little's law,")
prove("mean_number", "lam*(W + 1/mu)", "and")
prove("utilization", "Sum(lam*found(k - 1)/mu, (k, 1, oo))", "Crossings of each level balance, so")
d.let(
    "longer = Integral(Sum(found(k + 1)*mu*(mu*t)^k/k!*exp(-mu*t), (k, 0, oo)), (t, x, oo))",
    "The time of several services has an Erlang law, so the wait has the tail",
)
prove("waiting_tail", "longer", "that is,")
prove("waiting_cdf", "1 - longer", "and")
