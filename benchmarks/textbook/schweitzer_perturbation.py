from symq import Derivation

d = Derivation("Schweitzer's perturbation formula")
d.given("m integer", "m >= 1", "A, B matrix(m, m)", "p, q matrix(1, m)")
d.given(
    "A*ones(m) = ones(m)",
    "B*ones(m) = ones(m)",
    "p*A = p",
    "q*B = q",
    "p*ones(m) = 1",
    "q*ones(m) = 1",
)
d.let("L = ones(m)*p")
d.given("spectral_radius(A - L) < 1")
d.let("Z = (eye(m) - A + L)^(-1)")
d.step("(1)", "L^2 = L")
d.step("(2)", "(A - L)^n = A^n - L for n in 1..oo", "Induction.")
d.step("(3)", "Z = eye(m) + Sum(A^n - L, (n, 1, oo))")
d.step("(4)", "p*Z = p")
d.step("(5)", "(eye(m) - A)*Z = eye(m) - L")
d.step("(6)", "q*(B - A) = q*(eye(m) - A)")
d.step("(7)", "q - p = q*(B - A)*Z")
