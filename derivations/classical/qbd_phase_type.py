"""Matrix-geometric sums and phase-type integrals, for matrices of any order."""

from symq import Derivation

d = Derivation("QBD: the matrix R; phase-type moments")
d.given("m integer", "m >= 1", "A0, A1, A2, R, T matrix(m, m)", "p0, alpha matrix(1, m)", "s > 0")
d.given("A1 invertible", "spectral_radius(R) < 1", "spectral_abscissa(T) < 0")
d.let("p(n) = p0*R^n")
d.cite("(1)", "A0 + R*A1 + R^2*A2 = 0", "Neuts")
d.step("(2)", "p(n - 1)*A0 + p(n)*A1 + p(n + 1)*A2 = 0 for n in 1..oo")
d.step("(3)", "R = -(A0 + R^2*A2)*A1^(-1)")
d.step("(4)", "Sum(p(n), (n, 0, oo))*ones(m) = p0*(eye(m) - R)^(-1)*ones(m)")
d.step("(5)", "Sum(n*p(n), (n, 0, oo))*ones(m) = p0*R*(eye(m) - R)^(-2)*ones(m)")
d.step(
    "(6)",
    "Integral(exp(-s*x)*alpha*exp(T*x)*(-T)*ones(m), (x, 0, oo)) "
    "= alpha*(s*eye(m) - T)^(-1)*(-T)*ones(m)",
)
d.step(
    "(7)",
    "Integral(x^k*alpha*exp(T*x)*(-T)*ones(m), (x, 0, oo)) "
    "= k!*alpha*(-T)^(-k)*ones(m) for k in 1..oo",
)
