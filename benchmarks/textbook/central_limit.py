from symq import Derivation

d = Derivation("The central limit theorem by moment generating functions")
d.given("v > 0", "t > 0", "n integer", "n >= 1", "M smooth", "M(x) > 0 for x real", "M(0) = 1")
d.given(
    "Subs(Derivative(M(x), x), x, 0) = 0",
    "Subs(Derivative(M(x), x, 2), x, 0) = v",
    "Subs(Derivative(M(x), x, 3), x, 0) = m3",
)
d.step("(1)", "M(h) = 1 + v*h^2/2 + m3*h^3/6 + O(h^4) as h -> 0", "Taylor.")
d.step("(2)", "log(M(h)) = v*h^2/2 + m3*h^3/6 + O(h^4) as h -> 0")
d.step("(3)", "n*log(M(t/sqrt(n*v))) = t^2/2 + m3*t^3/(6*v^(3/2)*sqrt(n)) + O(1/n) as n -> oo")
d.step("(4)", "Limit(M(t/sqrt(n*v))^n, n, oo) = exp(t^2/2)")
d.step("(5)", "= Integral(exp(t*x)*exp(-x^2/2)/sqrt(2*pi), (x, -oo, oo))", "The normal law.")
d.step("(6)", "M(t/n)^n = 1 + O(1/n) as n -> oo", "The weak law of large numbers.")
