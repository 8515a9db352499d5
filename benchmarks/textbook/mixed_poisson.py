from symq import Derivation

d = Derivation("The number of Poisson events in a random interval")
d.given("S random", "E[S^2] < oo", "lam > 0", "mu > 0", "0 < z < 1")
d.let("a(k) = E[exp(-lam*S)*(lam*S)^k/k!]")
d.step(
    "(1)",
    "Sum(a(k)*z^k, (k, 0, oo)) = E[exp(-lam*S)*Sum((lam*S*z)^k/k!, (k, 0, oo))]",
    "Exchange sum and expectation.",
)
d.step("(2)", "= E[exp(-lam*(1 - z)*S)]")
d.step("(3)", "Sum(a(k), (k, 0, oo)) = 1")
d.step("(4)", "Sum(k*a(k), (k, 0, oo)) = lam*E[S]")
d.step("(5)", "Sum(k*(k - 1)*a(k), (k, 0, oo)) = lam^2*E[S^2]")
d.step(
    "(6)",
    "Sum(k^2*a(k), (k, 0, oo)) - Sum(k*a(k), (k, 0, oo))^2 = lam*E[S] + lam^2*Var(S)",
    "The variance.",
)
d.step(
    "(7)",
    "Integral(exp(-lam*x)*(lam*x)^k/k!*mu*exp(-mu*x), (x, 0, oo)) = mu/(lam "
    "+ mu)*(lam/(lam + mu))^k for k in 0..oo",
    "An exponential interval gives a geometric count.",
)
