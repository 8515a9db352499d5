from symq import Derivation

d = Derivation("The product form of a finite birth-and-death process")
d.given(
    "N integer",
    "N >= 2",
    "lam function",
    "mu function",
    "p function",
    "lam(i) > 0 for i in 0..N - 1",
    "mu(i) > 0 for i in 1..N",
)
d.let("w(n) = Product(lam(i - 1)/mu(i), (i, 1, n))")
d.cite("(1)", "lam(0)*p(0) = mu(1)*p(1)", "balance at 0")
d.cite(
    "(2)",
    "(lam(n) + mu(n))*p(n) = lam(n - 1)*p(n - 1) + mu(n + 1)*p(n + 1) for n in 1..N - 1",
    "balance at n",
)
d.cite("(3)", "Sum(p(n), (n, 0, N)) = 1", "normalisation")
d.step("(4)", "mu(n + 1)*p(n + 1) = lam(n)*p(n) for n in 0..N - 1", "Induction.")
d.step("(5)", "p(n) = p(0)*w(n) for n in 0..N", "Induction again.")
d.step("(6)", "Sum(w(n), (n, 0, N)) > 1")
d.step("(7)", "p(0) = 1/(1 + Sum(w(n), (n, 1, N)))")
d.step("(8)", "p(n) > 0 for n in 0..N")
d.step(
    "(9)", "Sum(lam(n)*p(n), (n, 0, N - 1)) = Sum(mu(n)*p(n), (n, 1, N))", "What goes in comes out."
)
