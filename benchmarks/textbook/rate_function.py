from symq import Derivation

d = Derivation("The rate function as a Legendre transform")
d.given(
    "m > 0",
    "L smooth",
    "theta smooth",
    "L(0) = 0",
    "Subs(Derivative(L(u), u), u, 0) = m",
    "Derivative(L(u), u, 2) > 0 for u real",
)
d.let("L1(y) = Subs(Derivative(L(u), u), u, y)")
d.let("L2(y) = Subs(Derivative(L(u), u, 2), u, y)")
d.let("J(x) = x*theta(x) - L(theta(x))")
d.cite("(1)", "L1(theta(x)) = x for x real if x > m/2", "the optimal tilt")
d.step("(2)", "L2(theta(x))*Derivative(theta(x), x) = 1 for x real if x > m/2", "Differentiate.")
d.step("(3)", "Derivative(J(x), x) = theta(x) for x real if x > m/2", "The other terms cancel.")
d.step("(4)", "Derivative(J(x), x, 2) = 1/L2(theta(x)) for x real if x > m/2")
d.step("(5)", "theta(m) = 0", "L1 is strictly increasing.")
d.step("(6)", "J(m) = 0")
d.step("(7)", "Limit(J(x)/(x - m)^2, x, m) = 1/(2*L2(0))", "L'Hopital twice.")
