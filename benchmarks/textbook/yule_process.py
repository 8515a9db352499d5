from symq import Derivation

d = Derivation("The Yule process")
d.given(
    "lam > 0", "p1, p2, M, M2 differentiable", "p1(0) = 1", "p2(0) = 0", "M(0) = 1", "M2(0) = 1"
)
d.cite(
    "(1)",
    "Derivative(p1(t), t) = -lam*p1(t) for t real if t > 0",
    "forward equation for one individual",
)
d.cite(
    "(2)",
    "Derivative(p2(t), t) = lam*p1(t) - 2*lam*p2(t) for t real if t > 0",
    "forward equation for two",
)
d.step("(3)", "p1(t) = exp(-lam*t) for t real if t >= 0")
d.step(
    "(4)",
    "Derivative(exp(2*lam*t)*p2(t), t) = lam*exp(lam*t) for t real if t > 0",
    "An integrating factor.",
)
d.step("(5)", "p2(t) = exp(-lam*t)*(1 - exp(-lam*t)) for t real if t >= 0")
d.cite("(6)", "Derivative(M(t), t) = lam*M(t) for t real if t > 0", "the mean")
d.cite(
    "(7)", "Derivative(M2(t), t) = 2*lam*M2(t) + lam*M(t) for t real if t > 0", "the second moment"
)
d.step("(8)", "M(t) = exp(lam*t) for t real if t >= 0")
d.step("(9)", "M2(t) = 2*exp(2*lam*t) - exp(lam*t) for t real if t >= 0")
d.step("(10)", "Limit((M2(t) - M(t)^2)/M(t)^2, t, oo) = 1", "The squared coefficient of variation.")
