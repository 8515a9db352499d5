from symq import Derivation

d = Derivation("The mean and covariance of a linear diffusion network")
d.given(
    "m integer",
    "m >= 1",
    "A, B matrix(m, m)",
    "b, x0 matrix(m, 1)",
    "spectral_abscissa(A) < 0",
    "transpose(B) = B",
)
d.let("x(t) = exp(A*t)*x0 + A^(-1)*(exp(A*t) - eye(m))*b")
d.let("K(t) = exp(A*t)*B*exp(transpose(A)*t)")
d.let("V = Integral(K(u), (u, 0, oo))")
d.step("(1)", "Integral(exp(A*u), (u, 0, t))*b = A^(-1)*(exp(A*t) - eye(m))*b for t real if t > 0")
d.step("(2)", "Derivative(x(t), t) = A*x(t) + b for t real", "The fluid equation.")
d.step("(3)", "Limit(x(t), t, oo) = -A^(-1)*b")
d.step("(4)", "Derivative(K(t), t) = A*K(t) + K(t)*transpose(A) for t real")
d.step("(5)", "A*V + V*transpose(A) = -B", "Integrate: Lyapunov's equation.")
d.step("(6)", "transpose(V) = V")
