from symq import Derivation

d = Derivation("The transient M/M/infinity queue by characteristics")
d.given("lam > 0", "mu > 0", "i integer", "i >= 1", "G smooth")
d.let("rho = lam/mu")
d.cite(
    "(1)",
    "Derivative(G(z, t), t) = (1 - z)*(mu*Derivative(G(z, t), z) - lam*G(z, t)) for z real, t real",
    "the forward equations",
)
d.cite("(2)", "G(z, 0) = z^i for z real", "i customers at time 0")
d.let("H(c, t) = G(1 + c*exp(mu*t), t)")
d.step(
    "(3)",
    "Derivative(H(c, t), t) = lam*c*exp(mu*t)*H(c, t) for c real, t real",
    "Along a characteristic.",
)
d.step(
    "(4)",
    "H(c, t) = (1 + c)^i*exp(rho*c*(exp(mu*t) - 1)) for c real, t real",
    "Solve the linear equation.",
)
d.step(
    "(5)",
    "G(z, t) = (1 + (z - 1)*exp(-mu*t))^i*exp(rho*(z - 1)*(1 - exp(-mu*t))) for z real, t real",
    "Eliminate c.",
)
d.step(
    "(6)",
    "Subs(Derivative(G(z, t), z), z, 1) = i*exp(-mu*t) + rho*(1 - exp(-mu*t)) for t real",
    "The mean.",
)
d.step("(7)", "Limit(G(z, t), t, oo) = exp(rho*(z - 1)) for z real", "A Poisson law.")
