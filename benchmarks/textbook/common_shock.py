from symq import Derivation

d = Derivation("Two delays with a common part")
d.given(
    "A, B, C random",
    "A, B, C independent",
    "E[A^2] < oo",
    "E[B^2] < oo",
    "E[C^2] < oo",
    "x > 0",
    "y > 0",
)
d.let("X = A + C")
d.let("Y = B + C")
d.step("(1)", "E[X*Y] = E[A]*E[B] + (E[A] + E[B])*E[C] + E[C^2]")
d.step("(2)", "Cov(X, Y) = Var(C)")
d.step("(3)", "Var(X + Y) = Var(A) + Var(B) + 4*Var(C)")
d.step("(4)", "Var(X - Y) = Var(A) + Var(B)")
d.step("(5)", "P[Abs(X - Y - E[A] + E[B]) >= x] <= (Var(A) + Var(B))/x^2", "Chebyshev.")
d.step(
    "(6)",
    "P[Min(A, C) > x and Min(B, C) > y] = P[A > x]*P[B > y]*P[C > Max(x, y)]",
    "The lifetimes of Marshall and Olkin.",
)
d.step("(7)", ">= P[Min(A, C) > x]*P[Min(B, C) > y]", "They are positively dependent.")
