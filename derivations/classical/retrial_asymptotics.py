"""The orbit of a retrial queue is Gaussian in the limit of long delays."""

from symq import Derivation

d = Derivation("Second-order asymptotics of a retrial queue under long delay")
d.given("0 < lam < mu", "F0, F1 complex smooth")
d.let("rho = lam/mu")
d.let("k1 = lam*rho/(1 - rho)")
d.let("k2 = lam*rho/(1 - rho)^2")
d.cite(
    "(1)",
    "-(lam + k1)*F0(w, eps) + mu*F1(w, eps) + I*eps*Derivative(F0(w, eps), w) = 0 "
    "for w real, eps real if eps > 0",
    "Kolmogorov, centred and scaled",
)
d.cite(
    "(2)",
    "lam*exp(I*eps*w)*F1(w, eps) - k1*F0(w, eps) + I*eps*Derivative(F0(w, eps), w) "
    "= 0 for w real, eps real if eps > 0",
    "the sum of the equations",
)
d.step("(3)", "mu*F1(w, 0) = (lam + k1)*F0(w, 0) for w real", "Let eps tend to 0.")
d.let("Phi(w) = F0(w, 0) + F1(w, 0)")
d.step("(4)", "F0(w, 0) = (1 - rho)*Phi(w) for w real")
d.step("(5)", "Derivative(Phi(w), w) = -k2*w*Phi(w) for w real", "Terms of order eps.")
d.cite("(6)", "Phi(0) = 1", "normalisation")
d.step("(7)", "Phi(w) = exp(-k2*w^2/2) for w real", "A Gaussian characteristic function.")
