from symq import Derivation

d = Derivation("The law of small numbers")
d.given(
    "lam > 0",
    "k integer",
    "k >= 0",
    "n integer",
    "n >= 1",
    "p function",
    "0 < p(j) < 1 for j in 1..oo",
)
d.cite("(1)", "Limit(n*p(n), n, oo) = lam", "many sources, each rarely active")
d.step("(2)", "p(n) = O(1/n) as n -> oo")
d.step("(3)", "n*log(1 - p(n)) = -n*p(n) + O(1/n) as n -> oo")
d.step("(4)", "Limit((1 - p(n))^(n - k), n, oo) = exp(-lam)")
d.step("(5)", "binomial(n, k) ~ n^k/k! as n -> oo")
d.step("(6)", "Limit(binomial(n, k)*p(n)^k*(1 - p(n))^(n - k), n, oo) = exp(-lam)*lam^k/k!")
d.step(
    "(7)",
    "(1 - lam/n)^n = exp(-lam)*(1 - lam^2/(2*n)) + O(1/n^2) as n -> oo",
    "The rate of convergence.",
)
