from symq import Derivation

d = Derivation("How the root of the G/M/1 queue depends on the service rate")
d.given("lam > 0", "A smooth", "sigma differentiable")
d.let("A1(x) = Subs(Derivative(A(u), u), u, x)")
d.let("T(mu) = 1/(mu*(1 - sigma(mu)))")
d.cite("(1)", "sigma(mu) = A(mu*(1 - sigma(mu))) for mu real if mu > lam", "the root equation")
d.cite("(2)", "0 < sigma(mu) < 1 for mu real if mu > lam", "stability")
d.cite(
    "(3)",
    "-1 < mu*A1(mu*(1 - sigma(mu))) < 0 for mu real if mu > lam",
    "convexity of the transform",
)
d.step(
    "(4)",
    "Derivative(sigma(mu), mu) = A1(mu*(1 - sigma(mu)))*(1 - sigma(mu) "
    "- mu*Derivative(sigma(mu), mu)) for mu real if mu > lam",
    "Differentiate.",
)
d.step(
    "(5)",
    "Derivative(sigma(mu), mu) = (1 - sigma(mu))*A1(mu*(1 - sigma(mu)))"
    "/(1 + mu*A1(mu*(1 - sigma(mu)))) for mu real if mu > lam",
)
d.step("(6)", "Derivative(sigma(mu), mu) < 0 for mu real if mu > lam")
d.step(
    "(7)",
    "Derivative(T(mu), mu) = -(1 - sigma(mu) "
    "- mu*Derivative(sigma(mu), mu))*T(mu)^2 for mu real if mu > lam",
    "The mean sojourn time.",
)
d.step(
    "(8)",
    "Derivative(T(mu), mu) = -T(mu)/(mu*(1 + mu*A1(mu*(1 - sigma(mu))))) for mu real if mu > lam",
)
