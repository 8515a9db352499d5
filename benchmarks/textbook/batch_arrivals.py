from symq import Derivation

d = Derivation("The generating function of the M^X/M/1 queue")
d.given(
    "lam > 0",
    "mu > 0",
    "0 < z < 1",
    "p function",
    "g function",
    "p(n) >= 0 for n in 0..oo",
    "g(k) >= 0 for k in 1..oo",
)
d.given("Sum(p(n), (n, 0, oo)) = 1", "Sum(g(k), (k, 1, oo)) = 1")
d.let("P(z) = Sum(p(n)*z^n, (n, 0, oo))")
d.let("G(z) = Sum(g(k)*z^k, (k, 1, oo))")
d.cite("(1)", "lam*p(0) = mu*p(1)", "balance at 0")
d.cite(
    "(2)",
    "(lam + mu)*p(n) = mu*p(n + 1) + lam*Sum(p(n - k)*g(k), (k, 1, n)) for n in 1..oo",
    "balance at n",
)
d.step(
    "(3)",
    "(lam + mu)*(P(z) - p(0)) = mu*Sum(p(n + 1)*z^n, (n, 1, oo)) "
    "+ lam*Sum(z^n*Sum(p(n - k)*g(k), (k, 1, n)), (n, 1, oo))",
    "Multiply by z^n and sum.",
)
d.step("(4)", "Sum(p(n + 1)*z^n, (n, 1, oo)) = (P(z) - p(0) - p(1)*z)/z", "Shift the index.")
d.step(
    "(5)",
    "Sum(z^n*Sum(p(n - k)*g(k), (k, 1, n)), (n, 1, oo)) = Sum(g(k)*z^k*Sum(p(n "
    "- k)*z^(n - k), (n, k, oo)), (k, 1, oo))",
    "Exchange the sums.",
)
d.step("(6)", "= G(z)*P(z)")
d.step("(7)", "lam*P(z) + mu*(P(z) - p(0)) = mu*(P(z) - p(0))/z + lam*G(z)*P(z)")
d.step("(8)", "P(z)*(mu*(1 - z) - lam*z*(1 - G(z))) = mu*p(0)*(1 - z)")
