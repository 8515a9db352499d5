from symq import Derivation

d = Derivation("Buzen's algorithm for a closed network")
d.given(
    "M integer",
    "M >= 2",
    "x function",
    "g function",
    "x(m) > 0 for m in 1..M",
    "g(0, 0) = 1",
    "g(n, 0) = 0 for n in 1..oo",
)
d.cite(
    "(1)",
    "g(n, m) = Sum(x(m)^k*g(n - k, m - 1), (k, 0, n)) for n in 0..oo, m in 1..M",
    "condition on the last station",
)
d.step("(2)", "g(0, m) = 1 for m in 0..M", "Induction.")
d.step("(3)", "g(n, 1) = x(1)^n for n in 0..oo")
d.step(
    "(4)",
    "g(n, m) = g(n, m - 1) + x(m)*g(n - 1, m) for n in 1..oo, m in 1..M",
    "Split off the first term.",
)
d.step(
    "(5)", "g(n, m) = Sum(x(j)*g(n - 1, j), (j, 1, m)) for n in 1..oo, m in 1..M", "Induction on m."
)
d.step("(6)", "g(1, m) = Sum(x(j), (j, 1, m)) for m in 1..M")
d.step("(7)", "g(n, m) > 0 for n in 0..oo, m in 1..M")
