from symq import Derivation

d = Derivation("The censored chain")
d.given(
    "m, n integer",
    "m >= 1",
    "n >= 1",
    "A matrix(m, m)",
    "B matrix(m, n)",
    "C matrix(n, m)",
    "D matrix(n, n)",
    "x matrix(1, m)",
    "y matrix(1, n)",
)
d.given(
    "A*ones(m) + B*ones(n) = ones(m)", "C*ones(m) + D*ones(n) = ones(n)", "spectral_radius(D) < 1"
)
d.let("N = (eye(n) - D)^(-1)")
d.let("S = A + B*N*C")
d.cite("(1)", "x = x*A + y*C and y = x*B + y*D", "the stationary equations in blocks")
d.cite("(2)", "x*ones(m) + y*ones(n) = 1", "normalisation")
d.step("(3)", "A + Sum(B*D^k*C, (k, 0, oo)) = S", "Sum over the excursions.")
d.step("(4)", "N*C*ones(m) = ones(n)")
d.step("(5)", "S*ones(m) = ones(m)", "The stochastic complement.")
d.step("(6)", "y = x*B*N")
d.step("(7)", "x*S = x")
d.step("(8)", "x*(ones(m) + B*N*ones(n)) = 1")
