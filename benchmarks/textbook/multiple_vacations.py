from symq import Derivation

d = Derivation("The extra delay caused by multiple vacations")
d.given(
    "lam > 0",
    "v1 > 0",
    "v2 > 0",
    "v3 > 0",
    "w > 0",
    "V, W smooth",
    "V(0) = 1",
    "W(0) = 1",
    "Subs(Derivative(W(s), s), s, 0) = -w",
)
d.given(
    "Subs(Derivative(V(s), s), s, 0) = -v1",
    "Subs(Derivative(V(s), s, 2), s, 0) = v2",
    "Subs(Derivative(V(s), s, 3), s, 0) = -v3",
)
d.let("R(s) = (1 - V(s))/(v1*s)")
d.step("(1)", "Limit(R(s), s, 0) = 1", "L'Hopital.")
d.step(
    "(2)", "Derivative(R(s), s) = (V(s) - 1 - s*Derivative(V(s), s))/(v1*s^2) for s real if s > 0"
)
d.step("(3)", "Limit(Derivative(R(s), s), s, 0) = -v2/(2*v1)", "L'Hopital.")
d.step("(4)", "Limit(Derivative(R(s), s, 2), s, 0) = v3/(3*v1)")
d.step(
    "(5)",
    "Limit(-Derivative(W(s)*R(s), s), s, 0) = w + v2/(2*v1)",
    "The decomposition of Fuhrmann and Cooper.",
)
d.step(
    "(6)", "Limit(Derivative(R(lam*(1 - z)), z), z, 1, '-') = lam*v2/(2*v1)", "The extra customers."
)
