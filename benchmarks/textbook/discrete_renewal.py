from symq import Derivation

d = Derivation("The discrete renewal equation")
d.given(
    "0 < z < 1",
    "f function",
    "u function",
    "f(k) >= 0 for k in 1..oo",
    "Sum(f(k), (k, 1, oo)) = 1",
    "0 <= u(n) <= 1 for n in 0..oo",
    "u(0) = 1",
)
d.let("F(z) = Sum(f(k)*z^k, (k, 1, oo))")
d.let("U(z) = Sum(u(n)*z^n, (n, 0, oo))")
d.cite("(1)", "u(n) = Sum(f(k)*u(n - k), (k, 1, n)) for n in 1..oo", "the first renewal")
d.step(
    "(2)",
    "U(z) = 1 + Sum(z^n*Sum(f(k)*u(n - k), (k, 1, n)), (n, 1, oo))",
    "Multiply by z^n and sum.",
)
d.step("(3)", "= 1 + Sum(f(k)*Sum(u(n - k)*z^n, (n, k, oo)), (k, 1, oo))", "Exchange the sums.")
d.step("(4)", "= 1 + F(z)*U(z)")
d.step("(5)", "F(z) <= z")
d.step("(6)", "U(z) = 1/(1 - F(z))")
d.step(
    "(7)",
    "Sum(z^n*Sum(u(k), (k, 1, n)), (n, 1, oo)) = F(z)/((1 - z)*(1 - F(z)))",
    "The renewal function.",
)
