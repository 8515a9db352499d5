import symq
from symq import Derivation, Instances, Rounded

d = Derivation("Erlang's loss formula", source="A test", notation={"p": r"\pi_{#1}"})
d.given("a > 0", "m integer", "m >= 1", "p function")
d.let("B(a, m) = a^m/m!/Sum(a^k/k!, (k, 0, m))")
d.remark("The load is `a`.")
with d.section("Balance"):
    d.cite("cut", "(k + 1)*p(k + 1) = a*p(k) for k in 0..oo", "balance across a cut")
    d.cite("PASTA", None, "Poisson arrivals see time averages")
    d.example("p(k) = a^k/k!")
    d.step("law", "p(k) = a^k/k!*p(0) for k in 0..oo", "By induction.", uses="cut")
    d.step("one", "p(2) = a*p(1)/2", uses=["cut at k = 1"])
d.erratum("(1)", printed="B(a, 1) = a/(1 - a)", corrected="B(a, 1) = a/(1 + a)", why="A sign.")
d.table("Table", "B(a, m)", ["a", "m"], [(1, 3, "0.0625"), ("4.06", 2, ("0.6193", "0.6196"))])
loss = symq.evaluate("M/M/m", "loss_probability", load=1, servers=2, buffer=0)
d.step("value", Rounded(lambda: loss, "0.20"))
d.step(
    "small", Instances("n < 2^n", lambda: [(f"n = {n}", n < 2**n) for n in range(5)], exact=True)
)
