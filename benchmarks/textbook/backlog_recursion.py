from symq import Derivation

d = Derivation("A backlog with time-varying retention")
d.given(
    "0 < c < 1",
    "B > 0",
    "a function",
    "b function",
    "x function",
    "x(0) >= 0",
    "0 < a(n) <= c for n in 0..oo",
    "0 <= b(n) <= B for n in 0..oo",
)
d.let("A(n) = Product(a(i), (i, 0, n - 1))")
d.cite("(1)", "x(n + 1) = a(n)*x(n) + b(n) for n in 0..oo", "what stays, and what arrives")
d.step("(2)", "0 < A(n) <= c^n for n in 0..oo")
d.step("(3)", "x(n + 1)/A(n + 1) - x(n)/A(n) = b(n)/A(n + 1) for n in 0..oo", "A summing factor.")
d.step("(4)", "x(n) = A(n)*(x(0) + Sum(b(k)/A(k + 1), (k, 0, n - 1))) for n in 0..oo", "Telescope.")
d.step(
    "(5)",
    "x(n) = x(0)*A(n) + Sum(b(k)*Product(a(i), (i, k + 1, n - 1)), (k, 0, n - 1)) for n in 0..oo",
)
d.step("(6)", "x(n) <= c^n*x(0) + B*(1 - c^n)/(1 - c) for n in 0..oo", "Induction.")
d.step("(7)", "0 <= x(n) <= x(0) + B/(1 - c) for n in 0..oo")
