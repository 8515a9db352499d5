from symq import Derivation

d = Derivation("A Chernoff bound on the delay through three stations")
d.given("X, Y, Z random", "X, Y, Z independent", "theta > 0", "x > 0")
d.given("E[exp(theta*X)] < oo", "E[exp(theta*Y)] < oo", "E[exp(theta*Z)] < oo")
d.let("D = X + Y + Z")
d.step("(1)", "E[exp(theta*D)] = E[exp(theta*X)]*E[exp(theta*Y)]*E[exp(theta*Z)]", "Independence.")
d.step("(2)", "P[D > x] = P[exp(theta*D) > exp(theta*x)]")
d.step("(3)", "<= exp(-theta*x)*E[exp(theta*D)]", "Markov's inequality.")
d.given("mu > theta")
d.cite(
    "(4)",
    "E[exp(theta*X)] <= mu/(mu - theta) and E[exp(theta*Y)] <= mu/(mu - theta) "
    "and E[exp(theta*Z)] <= mu/(mu - theta)",
    "each delay is at most exponential",
)
d.step("(5)", "P[D > x] <= exp(-theta*x)*(mu/(mu - theta))^3")
d.step("(6)", "exp(theta*E[D]) <= E[exp(theta*D)]", "Jensen's inequality.")
d.step("(7)", "E[D] <= 3*log(mu/(mu - theta))/theta")
