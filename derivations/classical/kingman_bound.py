"""An upper bound on the mean wait in GI/G/1, from the moments of Lindley's recursion."""

from symq import Derivation

d = Derivation("Kingman's bound")
d.given(
    "W random",
    "S random",
    "T random",
    "W, S, T independent",
    "E[W^2] < oo",
    "E[S^2] < oo",
    "E[T^2] < oo",
    "E[S] < E[T]",
)
d.let("U = S - T")
d.let("Wn = Max(W + U, 0)")
d.let("Y = Max(-(W + U), 0)")
d.cite("(1)", "E[Wn] = E[W] and E[Wn^2] = E[W^2]", "Lindley's recursion in steady state")
d.step("(2)", "E[Wn] - E[Y] = E[W] + E[U]")
d.step("(3)", "E[Y] = E[T] - E[S]")
d.step("(4)", "E[Wn^2] + E[Y^2] = E[(W + U)^2]")
d.step("(5)", "= E[W^2] + 2*E[W]*E[U] + E[U^2]", "Independence.")
d.step("(6)", "E[W] = (Var(U) - Var(Y))/(2*(E[T] - E[S]))")
d.step("(7)", "<= (Var(S) + Var(T))/(2*(E[T] - E[S]))")
