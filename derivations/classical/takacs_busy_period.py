"""Moments of the M/G/1 busy period, by differentiating its functional equation."""

from symq import Derivation

d = Derivation("Takács equation and the moments of the busy period")
d.given("lam > 0", "b1 > 0", "b2 > 0", "lam*b1 < 1", "B smooth", "G smooth")
d.let("rho = lam*b1")
d.given(
    "B(0) = 1",
    "G(0) = 1",
    "Subs(Derivative(B(s), s), s, 0) = -b1",
    "Subs(Derivative(B(s), s, 2), s, 0) = b2",
)
d.let("B1(x) = Subs(Derivative(B(u), u), u, x)")
d.let("B2(x) = Subs(Derivative(B(u), u, 2), u, x)")
d.let("g1 = -Subs(Derivative(G(s), s), s, 0)")
d.let("g2 = Subs(Derivative(G(s), s, 2), s, 0)")
d.step(
    "(1)",
    "Sum(exp(-s*x)*exp(-lam*x)*(lam*x)^n/n!*G(s)^n, (n, 0, oo)) = exp(-(s + lam - lam*G(s))*x)",
    "Condition on the first service.",
)
d.cite("(2)", "G(s) = B(s + lam - lam*G(s)) for s real", "Takács")
d.step(
    "(3)",
    "Derivative(G(s), s) = B1(s + lam - lam*G(s))*(1 - lam*Derivative(G(s), s)) for s real",
    "Differentiate.",
)
d.step("(4)", "g1 = b1*(1 + lam*g1)", "Put s = 0.")
d.step("(5)", "g1 = b1/(1 - rho)")
d.step(
    "(6)",
    "Derivative(G(s), s, 2) = B2(s + lam - lam*G(s))*(1 - lam*Derivative(G(s), s))^2 "
    "- lam*B1(s + lam - lam*G(s))*Derivative(G(s), s, 2) for s real",
)
d.step("(7)", "g2 = b2*(1 + lam*g1)^2 + rho*g2")
d.step("(8)", "g2 = b2/(1 - rho)^3")
