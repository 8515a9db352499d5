from symq import Derivation

d = Derivation("The stationary intervals of a Markovian arrival process")
d.given(
    "m integer", "m >= 1", "D0, D1 matrix(m, m)", "theta matrix(1, m)", "spectral_abscissa(D0) < 0"
)
d.given("(D0 + D1)*ones(m) = 0", "theta*(D0 + D1) = 0", "theta*ones(m) = 1", "theta*D1*ones(m) > 0")
d.let("lam = theta*D1*ones(m)")
d.let("M = (-D0)^(-1)*D1")
d.let("phi = theta*D1/lam")
d.step(
    "(1)", "Integral(exp(D0*x)*D1, (x, 0, oo)) = (-D0)^(-1)*D1", "The phase at the next arrival."
)
d.step("(2)", "M*ones(m) = ones(m)")
d.step("(3)", "phi*(-D0)^(-1) = theta/lam")
d.step("(4)", "phi*M = phi", "The stationary phase after an arrival.")
d.step("(5)", "Integral(x*phi*exp(D0*x)*D1*ones(m), (x, 0, oo)) = phi*(-D0)^(-1)*ones(m)")
d.step("(6)", "= 1/lam")
d.step(
    "(7)", "phi*M^k*(-D0)^(-1)*ones(m) = 1/lam for k in 0..oo", "Every interval has the same mean."
)
