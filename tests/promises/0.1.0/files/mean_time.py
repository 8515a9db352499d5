from symq import Derivation

d = Derivation("Mean time in an M/M/1 queue")
d.given("0 < lam < mu")
d.let("rho = lam/mu")
d.cite("(1)", "L = Sum(n*(1 - rho)*rho^n, (n, 0, oo))", "the stationary law")
d.step("(2)", "= rho/(1 - rho)", "Sum the series.")
d.cite("(3)", "W = L/lam", "Little's law")
d.step("(4)", "= 1/(mu - lam)")
d.step("(5)", "= 1/mu + rho/(mu + lam)", "This line has a slip.")
