from symq import Derivation

d = Derivation("Binomial thinning of a random count")
d.given(
    "0 < a < 1",
    "0 < z < 1",
    "lam > 0",
    "p function",
    "p(n) >= 0 for n in 0..oo",
    "Sum(p(n), (n, 0, oo)) = 1",
    "Sum(n*p(n), (n, 0, oo)) < oo",
)
d.let("P(z) = Sum(p(n)*z^n, (n, 0, oo))")
d.let("q(k) = Sum(p(n)*binomial(n, k)*a^k*(1 - a)^(n - k), (n, k, oo))")
d.step(
    "(1)",
    "Sum(binomial(n, k)*(a*z)^k*(1 - a)^(n - k), (k, 0, n)) = (1 - a + a*z)^n for n in 0..oo",
    "The binomial theorem.",
)
d.step(
    "(2)",
    "Sum(q(k)*z^k, (k, 0, oo)) = Sum(p(n)*Sum(binomial(n, k)*(a*z)^k*(1 - a)^(n "
    "- k), (k, 0, n)), (n, 0, oo))",
    "Exchange the sums.",
)
d.step("(3)", "= P(1 - a + a*z)")
d.step("(4)", "Sum(k*binomial(n, k)*a^k*(1 - a)^(n - k), (k, 0, n)) = n*a for n in 0..oo")
d.step("(5)", "Sum(k*q(k), (k, 0, oo)) = a*Sum(n*p(n), (n, 0, oo))", "The mean.")
d.step(
    "(6)",
    "Sum(exp(-lam)*lam^n/n!*binomial(n, k)*a^k*(1 - a)^(n - k), (n, k, oo)) "
    "= exp(-a*lam)*(a*lam)^k/k! for k in 0..oo",
    "A Poisson count stays Poisson.",
)
