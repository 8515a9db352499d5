from symq import Derivation

d = Derivation("The fundamental matrix of an absorbing chain")
d.given(
    "m integer",
    "m >= 1",
    "r integer",
    "r >= 1",
    "Q matrix(m, m)",
    "R matrix(m, r)",
    "spectral_radius(Q) < 1",
)
d.given("Q*ones(m) + R*ones(r) = ones(m)")
d.let("N = (eye(m) - Q)^(-1)")
d.step("(1)", "(eye(m) - Q)*Sum(Q^k, (k, 0, n - 1)) = eye(m) - Q^n for n in 1..oo")
d.step("(2)", "Sum(Q^k, (k, 0, oo)) = N")
d.step("(3)", "N = eye(m) + Q*N", "First-step analysis.")
d.step("(4)", "N*R*ones(r) = ones(m)", "Absorption is certain.")
d.step("(5)", "Sum(k*Q^(k - 1)*R*ones(r), (k, 1, oo)) = N*ones(m)", "The mean time to absorption.")
d.step(
    "(6)",
    "Sum(k^2*Q^(k - 1)*R*ones(r), (k, 1, oo)) = (2*N - eye(m))*N*ones(m)",
    "Its second moment.",
)
