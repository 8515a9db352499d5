"""Erlang C from Erlang B, and its limit under square-root staffing."""

from symq import Derivation

d = Derivation("Erlang C from Erlang B, and the Halfin-Whitt limit")
d.let("B(n, a) = a^n/n!/Sum(a^k/k!, (k, 0, n))")
d.let("C(n, a) = a^n/(n!*(1 - a/n))/(Sum(a^k/k!, (k, 0, n - 1)) + a^n/(n!*(1 - a/n)))")
with d.section("Erlang C"):
    d.given("n integer", "n >= 1", "0 < a < n")
    d.step("(1)", "Sum(a^k/(n!*n^(k - n)), (k, n, oo)) = a^n/(n!*(1 - a/n))")
    d.step("(2)", "1/C(n, a) = a/n + (1 - a/n)/B(n, a)")
    d.step("(3)", "C(n, a) = n*B(n, a)/(n - a*(1 - B(n, a)))")
with d.section("Halfin-Whitt"):
    d.given("beta > 0")
    d.let("A(n) = n - beta*sqrt(n)")
    d.let("Phi(x) = (1 + erf(x/sqrt(2)))/2")
    d.let("phi(x) = exp(-x^2/2)/sqrt(2*pi)")
    d.cite(
        "(4)",
        "Limit(exp(-A(n))*Sum(A(n)^k/k!, (k, 0, n)), n, oo) = Phi(beta)",
        "central limit theorem",
    )
    d.step("(5)", "Limit(n - A(n) + n*log(A(n)/n), n, oo) = -beta^2/2")
    d.step("(6)", "Limit(sqrt(n)*exp(-A(n))*A(n)^n/n!, n, oo) = phi(beta)", "Stirling.")
    d.step("(7)", "Limit(sqrt(n)*B(n, A(n)), n, oo) = phi(beta)/Phi(beta)")
    d.step("(8)", "Limit(C(n, A(n)), n, oo) = 1/(1 + beta*Phi(beta)/phi(beta))")
