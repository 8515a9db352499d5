from symq import Derivation

d = Derivation("The transform of an up-and-down cycle")
d.given(
    "s > 0",
    "C > 0",
    "f continuous",
    "g continuous",
    "0 <= f(x) <= C for x real if x >= 0",
    "0 <= g(x) <= C for x real if x >= 0",
)
d.given("Integral(f(x), (x, 0, oo)) = 1", "Integral(g(x), (x, 0, oo)) = 1")
d.let("F(s) = Integral(exp(-s*x)*f(x), (x, 0, oo))")
d.let("G(s) = Integral(exp(-s*x)*g(x), (x, 0, oo))")
d.let("h(t) = Integral(f(u)*g(t - u), (u, 0, t))")
d.step(
    "(1)",
    "Integral(exp(-s*t)*h(t), (t, 0, oo)) = Integral(f(u)*Integral(exp(-s*t)*g(t "
    "- u), (t, u, oo)), (u, 0, oo))",
    "Exchange the integrals.",
)
d.step(
    "(2)",
    "= Integral(f(u)*exp(-s*u)*Integral(exp(-s*y)*g(y), (y, 0, oo)), (u, 0, oo))",
    "Put y = t - u.",
)
d.step("(3)", "= F(s)*G(s)")
d.step(
    "(4)",
    "Integral(exp(-s*t)*Integral(f(u), (u, 0, t)), (t, 0, oo)) = F(s)/s",
    "The distribution function of an up time.",
)
d.step(
    "(5)",
    "Integral(exp(-s*t)*Integral(f(u), (u, t, oo)), (t, 0, oo)) = (1 - F(s))/s",
    "Its survival function.",
)
d.step(
    "(6)",
    "Sum((F(s)*G(s))^n*(1 - F(s))/s, (n, 0, oo)) = (1 - F(s))/(s*(1 - F(s)*G(s)))",
    "The transform of the availability.",
)
