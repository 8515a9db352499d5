"""The scaled M/G/1 wait tends to an exponential law, by expansions with remainders."""

from symq import Derivation

d = Derivation("Heavy-traffic limit of the M/G/1 wait")
d.given(
    "b1 > 0",
    "b2 > 0",
    "s > 0",
    "B smooth",
    "B(0) = 1",
    "Subs(Derivative(B(x), x), x, 0) = -b1",
    "Subs(Derivative(B(x), x, 2), x, 0) = b2",
)
d.let("lam = (1 - eps)/b1")
d.let("W(x) = eps*x/(x - lam*(1 - B(x)))")
d.step("(1)", "B(eps*s) = 1 - b1*eps*s + b2*eps^2*s^2/2 + o(eps^2) as eps -> 0", "Taylor.")
d.step("(2)", "eps*s - lam*(1 - B(eps*s)) = eps^2*s*(1 + b2*s/(2*b1)) + O(eps^3) as eps -> 0")
d.step("(3)", "W(eps*s) = 1/(1 + b2*s/(2*b1)) + O(eps) as eps -> 0")
d.step("(4)", "Limit(W(eps*s), eps, 0) = 1/(1 + b2*s/(2*b1))")
d.step("(5)", "= Integral(exp(-s*x)*2*b1/b2*exp(-2*b1*x/b2), (x, 0, oo))", "An exponential law.")
d.step("(6)", "lam*b2/(2*eps) ~ b2/(2*b1*eps) as eps -> 0")
