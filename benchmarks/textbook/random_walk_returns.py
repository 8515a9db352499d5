from symq import Derivation

d = Derivation("Returns of the symmetric random walk")
d.given("n integer", "n >= 1")
d.let("u(n) = (2*n)!/(n!^2*4^n)")
d.let("F(z) = 1 - sqrt(1 - z^2)")
d.cite("(1)", "Limit(n!/(sqrt(2*pi*n)*n^n*exp(-n)), n, oo) = 1", "Stirling")
d.step("(2)", "u(n) ~ 1/sqrt(pi*n) as n -> oo")
d.step("(3)", "u(n)/(2*n - 1) ~ 1/(2*sqrt(pi)*n^(3/2)) as n -> oo", "The first return.")
d.step("(4)", "Limit(F(z), z, 1, '-') = 1", "Return is certain.")
d.step("(5)", "Limit(Derivative(F(z), z), z, 1, '-') = oo", "Its mean time is infinite.")
d.step("(6)", "Limit((1 - F(z))/sqrt(1 - z), z, 1, '-') = sqrt(2)")
d.step("(7)", "F(exp(-s)) = 1 - sqrt(2*s) + O(s^(3/2)) as s -> 0")
d.step(
    "(8)",
    "Limit(F(exp(-s/n^2))^n, n, oo) = exp(-sqrt(2*s)) for s real if s > 0",
    "A stable law of index 1/2.",
)
