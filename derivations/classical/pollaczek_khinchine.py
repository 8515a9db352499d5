"""The M/G/1 queue length, by summing the balance equations against powers of z."""

from symq import Derivation

d = Derivation("Pollaczek-Khinchine pgf from the embedded chain")
d.given("0 < rho < 1", "lam > 0", "b2 > 0")
with d.section("The generating function"):
    d.given(
        "p function",
        "a function",
        "0 < z < 1",
        "p(n) >= 0 for n in 0..oo",
        "a(n) >= 0 for n in 0..oo",
    )
    d.given("Sum(p(n), (n, 0, oo)) = 1", "Sum(a(n), (n, 0, oo)) = 1")
    d.let("P(z) = Sum(p(n)*z^n, (n, 0, oo))")
    d.let("A(z) = Sum(a(n)*z^n, (n, 0, oo))")
    d.cite(
        "(1)",
        "p(j) = p(0)*a(j) + Sum(p(i)*a(j - i + 1), (i, 1, j + 1)) for j in 0..oo",
        "the embedded chain",
    )
    d.step(
        "(2)",
        "P(z) = p(0)*A(z) + Sum(z^j*Sum(p(i)*a(j - i + 1), (i, 1, j + 1)), (j, 0, oo))",
        "Multiply by z^j and sum.",
    )
    d.step(
        "(3)",
        "= p(0)*A(z) "
        "+ Sum(p(i)*z^(i - 1)*Sum(a(j - i + 1)*z^(j - i + 1), (j, i - 1, oo)), (i, 1, oo))",
        "Exchange the sums.",
    )
    d.step("(4)", "= p(0)*A(z) + A(z)*(P(z) - p(0))/z")
    d.step("(5)", "P(z)*(A(z) - z) = p(0)*(1 - z)*A(z)")
with d.section("Normalisation and the mean"):
    d.given(
        "K smooth",
        "K(1) = 1",
        "Subs(Derivative(K(z), z), z, 1) = rho",
        "Subs(Derivative(K(z), z, 2), z, 1) = lam^2*b2",
    )
    d.step("(6)", "Limit(p0*(1 - z)*K(z)/(K(z) - z), z, 1) = p0/(1 - rho)", "L'Hôpital.")
    d.step(
        "(7)",
        "Limit(Derivative((1 - rho)*(1 - z)*K(z)/(K(z) - z), z), z, 1) = rho "
        "+ lam^2*b2/(2*(1 - rho))",
        "L'Hôpital twice.",
    )
