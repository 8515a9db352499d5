from symq import Derivation

d = Derivation("The Paley-Zygmund inequality for a workload")
d.given("X random", "E[X] > 0", "E[X^2] < oo", "0 < a < 1")
d.let("m = E[X]")
d.step("(1)", "m = E[X*Indicator(X <= a*m)] + E[X*Indicator(X > a*m)]")
d.step("(2)", "E[X*Indicator(X <= a*m)] <= a*m")
d.step("(3)", "E[X*Indicator(X > a*m)]^2 <= E[X^2]*P[X > a*m]", "Cauchy-Schwarz.")
d.step("(4)", "(1 - a)*m <= E[X*Indicator(X > a*m)]")
d.step("(5)", "P[X > a*m] >= (1 - a)^2*m^2/E[X^2]")
d.step("(6)", "= (1 - a)^2/(1 + Var(X)/m^2)")
d.step("(7)", "P[X = 0] <= Var(X)/E[X^2]", "The second moment method.")
