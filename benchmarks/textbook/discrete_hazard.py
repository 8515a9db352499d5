from symq import Derivation

d = Derivation("A lifetime from its discrete hazard rates")
d.given("h function", "S function", "0 <= h(k) < 1 for k in 1..oo", "S(0) = 1")
d.cite("(1)", "S(n) = (1 - h(n))*S(n - 1) for n in 1..oo", "survive one more slot")
d.step("(2)", "S(n) = Product(1 - h(k), (k, 1, n)) for n in 0..oo", "Induction.")
d.step("(3)", "0 < S(n) <= 1 for n in 0..oo")
d.step("(4)", "Sum(h(k)*S(k - 1), (k, 1, n)) = 1 - S(n) for n in 0..oo", "Telescope.")
d.step("(5)", "S(n) >= 1 - Sum(h(k), (k, 1, n)) for n in 0..oo", "Weierstrass's inequality.")
d.step("(6)", "S(n) <= exp(-Sum(h(k), (k, 1, n))) for n in 0..oo")
d.step(
    "(7)",
    "Sum(k*h(k)*S(k - 1), (k, 1, n)) = Sum(S(k), (k, 0, n - 1)) - n*S(n) for n in 0..oo",
    "Summation by parts.",
)
