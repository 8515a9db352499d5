from symq import Derivation

d = Derivation("The coupon collector")
d.given("n integer", "n >= 2", "c > 0")
d.let("T(n) = Sum(n/(n - k), (k, 0, n - 1))")
d.let("V(n) = n^2*Sum(1/j^2, (j, 1, n)) - n*harmonic(n)")
d.cite("(1)", "Limit(harmonic(n) - log(n), n, oo) = g", "Euler's constant")
d.step("(2)", "T(n) = n*harmonic(n)")
d.step("(3)", "T(n) = n*log(n) + g*n + o(n) as n -> oo")
d.step("(4)", "T(n) ~ n*log(n) as n -> oo")
d.step("(5)", "V(n) ~ pi^2*n^2/6 as n -> oo", "The variance.")
d.step("(6)", "V(n) = o(T(n)^2) as n -> oo", "The time is concentrated.")
d.step(
    "(7)", "Limit(n*(1 - 1/n)^(n*log(n) + c*n), n, oo) = exp(-c)", "The mean number still missing."
)
