from symq import Derivation

d = Derivation("The longest of many waits with an exponential tail")
d.given("c > 0", "theta > 0", "n integer", "n >= 1", "F function", "0 < F(t) < 1 for t real")
d.let("u(n) = (log(c*n) + x)/theta")
d.cite("(1)", "Limit(exp(theta*t)*(1 - F(t)), t, oo) = c", "an exponential tail")
d.step("(2)", "1 - F(t) ~ c*exp(-theta*t) as t -> oo")
d.step("(3)", "log(1 - F(t)) = -theta*t + log(c) + o(1) as t -> oo")
d.step("(4)", "Limit(n*(1 - F(u(n))), n, oo) = exp(-x)")
d.step("(5)", "log(F(t)) = -(1 - F(t)) + O(exp(-2*theta*t)) as t -> oo")
d.step("(6)", "Limit(n*log(F(u(n))), n, oo) = -exp(-x)")
d.step("(7)", "Limit(F(u(n))^n, n, oo) = exp(-exp(-x))", "Gumbel's law.")
