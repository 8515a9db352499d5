from symq import Derivation

d = Derivation("Ruin with exponential claims")
d.given("lam > 0", "mu > 0", "c > lam/mu", "phi smooth")
d.let("R = mu - lam/c")
d.let("J(u) = Integral(phi(x)*mu*exp(-mu*(u - x)), (x, 0, u))")
d.cite(
    "(1)",
    "c*Derivative(phi(u), u) = lam*phi(u) - lam*J(u) for u real if u > 0",
    "the equation of the survival probability",
)
d.cite("(2)", "Limit(phi(u), u, oo) = 1", "the net profit condition")
d.step("(3)", "Derivative(J(u), u) = mu*phi(u) - mu*J(u) for u real", "Leibniz's rule.")
d.step(
    "(4)",
    "Derivative(phi(u), u, 2) = -R*Derivative(phi(u), u) for u real if u > 0",
    "Differentiate and eliminate J.",
)
d.step("(5)", "c*Subs(Derivative(phi(u), u), u, 0) = lam*phi(0)", "Let u tend to 0.")
d.step("(6)", "phi(u) = phi(0)*(1 + lam*(1 - exp(-R*u))/(c*R)) for u real if u >= 0")
d.step("(7)", "phi(0) = 1 - lam/(c*mu)", "Let u tend to infinity.")
d.step("(8)", "1 - phi(u) = lam/(c*mu)*exp(-R*u) for u real if u >= 0")
