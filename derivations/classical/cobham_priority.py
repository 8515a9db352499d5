"""Mean waits in the M/G/1 queue with non-preemptive priorities, by induction on the class."""

from symq import Derivation

d = Derivation("Cobham's formula")
d.given(
    "K integer",
    "K >= 1",
    "R > 0",
    "rho function",
    "W function",
    "rho(i) > 0 for i in 1..K",
    "Sum(rho(i), (i, 1, K)) < 1",
)
d.let("sigma(k) = Sum(rho(i), (i, 1, k))")
d.cite(
    "(1)",
    "W(k) = R + Sum(rho(i)*W(i), (i, 1, k)) + sigma(k - 1)*W(k) for k in 1..K",
    "PASTA and Little",
)
d.step("(2)", "sigma(k) < 1 for k in 0..K")
d.step("(3)", "W(1) = R/(1 - rho(1))")
d.step("(4)", "W(k)*(1 - sigma(k)) = R + Sum(rho(i)*W(i), (i, 1, k - 1)) for k in 1..K")
d.step("(5)", "W(k)*(1 - sigma(k)) = W(k - 1)*(1 - sigma(k - 2)) for k in 2..K")
d.step("(6)", "W(k) = R/((1 - sigma(k - 1))*(1 - sigma(k))) for k in 1..K", "Induction.")
d.step(
    "(7)",
    "Sum(rho(k)*W(k), (k, 1, K)) = R*sigma(K)/(1 - sigma(K))",
    "Kleinrock's conservation law.",
)
