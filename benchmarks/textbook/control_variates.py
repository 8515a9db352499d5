from symq import Derivation

d = Derivation("Control variates in the simulation of a queue")
d.given("X, Y real random", "E[X^2] < oo", "E[Y^2] < oo", "Var(X) > 0", "Var(Y) > 0")
d.let("Z(c) = X - c*(Y - E[Y])")
d.let("b = Cov(X, Y)/Var(Y)")
d.step("(1)", "E[Z(c)] = E[X] for c real", "No bias.")
d.step("(2)", "Var(Z(c)) = Var(X) - 2*c*Cov(X, Y) + c^2*Var(Y) for c real")
d.step("(3)", "Var(Z(b)) = Var(X) - Cov(X, Y)^2/Var(Y)")
d.step("(4)", "Var(Z(c)) >= Var(Z(b)) for c real", "The best coefficient.")
d.step("(5)", "Cov(Z(b), Y) = 0")
d.step("(6)", "Cov(X, Y)^2/(Var(X)*Var(Y)) <= 1", "A variance is not negative.")
