from symq import Derivation

d = Derivation("Uniformization of a Markov chain")
d.given(
    "m integer",
    "m >= 1",
    "Q matrix(m, m)",
    "p matrix(1, m)",
    "q > 0",
    "t > 0",
    "Q*ones(m) = 0",
    "p*Q = 0",
)
d.let("U = eye(m) + Q/q")
d.step("(1)", "U*ones(m) = ones(m)")
d.step("(2)", "U^n*ones(m) = ones(m) for n in 0..oo")
d.step("(3)", "exp(Q*t) = exp(-q*t)*exp(q*t*U)", "The identity commutes with U.")
d.step("(4)", "= Sum(exp(-q*t)*(q*t)^n/n!*U^n, (n, 0, oo))")
d.step("(5)", "exp(Q*t)*ones(m) = ones(m)")
d.step("(6)", "p*U^n = p for n in 0..oo")
d.step("(7)", "p*exp(Q*t) = p", "The two chains have the same stationary law.")
