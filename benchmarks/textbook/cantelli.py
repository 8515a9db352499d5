from symq import Derivation

d = Derivation("Cantelli's one-sided bound on a delay")
d.given("X random", "E[X^2] < oo", "Var(X) > 0", "a > 0")
d.let("m = E[X]")
d.let("v = Var(X)")
d.step("(1)", "E[(X - m + u)^2] = v + u^2 for u real")
d.step("(2)", "P[X - m >= a] <= P[(X - m + u)^2 >= (a + u)^2] for u real if u >= 0")
d.step("(3)", "P[X - m >= a] <= (v + u^2)/(a + u)^2 for u real if u >= 0", "Markov's inequality.")
d.step(
    "(4)",
    "(v + u^2)/(a + u)^2 >= v/(v + a^2) for u real if u >= 0",
    "The least value is at u = v/a.",
)
d.step("(5)", "P[X >= m + a] <= v/(v + a^2)")
d.step("(6)", "P[Abs(X - m) >= a] <= v/a^2", "Compare Chebyshev's inequality.")
