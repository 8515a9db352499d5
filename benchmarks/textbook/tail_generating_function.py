from symq import Derivation

d = Derivation("The generating function of the tail probabilities")
d.given(
    "0 < z < 1",
    "p function",
    "p(k) >= 0 for k in 0..oo",
    "Sum(p(k), (k, 0, oo)) = 1",
    "Sum(k^2*p(k), (k, 0, oo)) < oo",
)
d.let("P(z) = Sum(p(k)*z^k, (k, 0, oo))")
d.let("q(n) = Sum(p(k), (k, n + 1, oo))")
d.step("(1)", "q(n - 1) - q(n) = p(n) for n in 1..oo")
d.step(
    "(2)",
    "Sum(q(n)*z^n, (n, 0, oo)) = Sum(p(k)*Sum(z^n, (n, 0, k - 1)), (k, 1, oo))",
    "Exchange the sums.",
)
d.step("(3)", "= Sum(p(k)*(1 - z^k)/(1 - z), (k, 1, oo))")
d.step("(4)", "= (1 - P(z))/(1 - z)")
d.step("(5)", "Sum(q(n), (n, 0, oo)) = Sum(k*p(k), (k, 0, oo))", "The mean.")
d.step(
    "(6)",
    "2*Sum(n*q(n), (n, 0, oo)) = Sum(k*(k - 1)*p(k), (k, 0, oo))",
    "The second factorial moment.",
)
