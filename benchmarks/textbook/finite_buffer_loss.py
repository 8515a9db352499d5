from symq import Derivation

d = Derivation("Asymptotics of the loss probability of M/M/1/K")
d.given("K integer", "K >= 1")
d.let("B(r, K) = (1 - r)*r^K/(1 - r^(K + 1))")
with d.section("Underload"):
    d.given("0 < rho < 1")
    d.step("(1)", "B(rho, K) ~ (1 - rho)*rho^K as K -> oo")
    d.step("(2)", "B(rho, K) = (1 - rho)*rho^K + O(rho^(2*K)) as K -> oo")
    d.step("(3)", "Limit(log(B(rho, K))/K, K, oo) = log(rho)")
with d.section("Overload"):
    d.given("rho > 1")
    d.step("(4)", "B(rho, K) = 1 - 1/rho + O(rho^(-K)) as K -> oo")
with d.section("Critical load"):
    d.given("c > 0")
    d.step("(5)", "Limit(B(r, K), r, 1, '-') = 1/(K + 1)")
    d.step("(6)", "B(1 - eps, K) = 1/(K + 1) - K*eps/(2*(K + 1)) + O(eps^2) as eps -> 0")
    d.step("(7)", "Limit(K*B(1 - c/K, K), K, oo) = c/(exp(c) - 1)")
