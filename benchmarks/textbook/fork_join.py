from symq import Derivation

d = Derivation("The synchronisation time of two parallel tasks")
d.given(
    "X, Y random",
    "X, Y independent",
    "E[X^2] < oo",
    "E[Y^2] < oo",
    "E[X] = m",
    "E[Y] = m",
    "Var(X) = v",
    "Var(Y) = v",
    "x > 0",
)
d.step("(1)", "P[Max(X, Y) <= x] = P[X <= x]*P[Y <= x]", "Independence.")
d.step("(2)", "P[Max(X, Y) > x] <= P[X > x] + P[Y > x]")
d.step("(3)", "E[Max(X, Y)] + E[Min(X, Y)] = 2*m")
d.step("(4)", "E[Max(X, Y)] = m + E[Abs(X - Y)]/2")
d.step("(5)", "E[(X - Y)^2] = 2*v")
d.step("(6)", "E[Abs(X - Y)] <= sqrt(2*v)", "Cauchy-Schwarz.")
d.step("(7)", "m <= E[Max(X, Y)] <= m + sqrt(v/2)")
