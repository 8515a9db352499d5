"""The equilibrium law of a renewal process, by exchanging integrals and expectations."""

from symq import Derivation

d = Derivation("The residual life and the renewal transform")
d.given("X random", "E[X] > 0", "E[X^2] < oo", "s > 0")
d.let("F(x) = P[X <= x]")
d.let("f(s) = E[exp(-s*X)]")
d.step("(1)", "Integral(1 - F(x), (x, 0, oo)) = E[X]", "By parts.")
d.step("(2)", "Integral(exp(-s*x)*(1 - F(x))/E[X], (x, 0, oo)) = (1 - f(s))/(s*E[X])")
d.step("(3)", "Integral(x*(1 - F(x))/E[X], (x, 0, oo)) = E[X^2]/(2*E[X])")
d.step("(4)", ">= E[X]/2", "The inspection paradox.")
d.step("(5)", "Sum(f(s)^n, (n, 1, oo)) = f(s)/(1 - f(s))")
d.step("(6)", "Limit(x*f(x)/(1 - f(x)), x, 0) = 1/E[X]", "The rate of renewals.")
