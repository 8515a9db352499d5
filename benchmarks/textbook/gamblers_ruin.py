from symq import Derivation

d = Derivation("The gambler's ruin")
d.given("N integer", "N >= 2", "0 < p < 1", "p != 1/2", "h function", "h(0) = 0", "h(N) = 1")
d.let("q = 1 - p")
d.let("r = q/p")
d.cite("(1)", "h(i) = p*h(i + 1) + q*h(i - 1) for i in 1..N - 1", "the first step")
d.step("(2)", "h(i + 1) - h(i) = r*(h(i) - h(i - 1)) for i in 1..N - 1")
d.step("(3)", "h(i + 1) - h(i) = r^i*h(1) for i in 0..N - 1", "Induction.")
d.step("(4)", "h(i) = h(1)*Sum(r^j, (j, 0, i - 1)) for i in 0..N", "Add up the differences.")
d.step("(5)", "h(1) = (1 - r)/(1 - r^N)")
d.step("(6)", "h(i) = (1 - r^i)/(1 - r^N) for i in 0..N")
d.step("(7)", "h(i) < h(i + 1) for i in 0..N - 1")
