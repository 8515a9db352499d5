"""The formulas that symq gives for Engset's system and for a small multirate link."""

from symq import Derivation, formula

d = Derivation("The formulas of loss systems on one link", notation={"p": "P_{#1}"})
d.remark("The right side of each step that is named after a quantity is what symq formula gives.")

with d.section("Finitely many sources"):
    d.remark("Each idle one of `n` sources calls at rate `a`, and a call lasts 1 on average.")
    d.given("n, c, i integer", "c >= 1", "n > c", "i >= 0", "a > 0", "p function")

    def engset(quantity: str, left: str, why: str, *uses: str) -> None:
        right = formula("Engset", quantity, sources="n", servers="c", load="a").text("sympy")
        d.step(f"{quantity}, Engset", f"{left} = {right}", why, uses=uses)

    d.cite(
        "cut",
        "p(k + 1) = (n - k)*a*p(k)/(k + 1) for k in 0..c - 1",
        "the balance of the flows across each cut",
    )
    d.cite("total", "Sum(p(k), (k, 0, c)) = 1", "the probabilities add up to one")
    d.step("state", "p(k) = binomial(n, k)*a^k*p(0) for k in 0..c", "By induction,", uses="cut")
    d.step(
        "empty",
        "p(0) = 1/Sum(binomial(n, k)*a^k, (k, 0, c))",
        "They add up to one, so",
        uses=["state", "total"],
    )
    engset("pmf", "Piecewise((p(i), i <= c), (0, True))", "and", "state", "empty")
    engset("utilization", "Sum(k*p(k), (k, 0, c))/c", "A server is busy for", "state", "empty")
    d.step(
        "calls",
        "(n - k)*p(k) = n*binomial(n - 1, k)*a^k*p(0) for k in 0..c",
        "Calls come in proportion to the idle sources,",
        uses="state",
    )
    engset(
        "loss_probability",
        "(n - c)*p(c)/Sum((n - k)*p(k), (k, 0, c))",
        "so the share that finds all servers busy is",
        "calls",
        "empty",
    )

with d.section("Three servers, and calls of the sizes 1 and 2"):
    d.given("a >= 0", "b >= 0")
    LINK = {"servers": "3", "loads": ["a", "b"], "sizes": ["1", "2"]}
    STATES = [(j, k) for j in range(4) for k in range(2) if j + 2 * k <= 3]
    d.let(
        "w(j, k) = a^j/j!*b^k/k!", "With the loads `a` and `b`, give `j` and `k` calls the weight"
    )
    d.step(
        "detailed balance",
        " and ".join(
            [f"a*w({j - 1}, {k}) = {j}*w({j}, {k})" for j, k in STATES if j]
            + [f"b*w({j}, {k - 1}) = {k}*w({j}, {k})" for j, k in STATES if k]
        ),
        "It balances the flows between any two neighbours,",
    )
    d.cite("reversible", None, "weights in detailed balance are those of the stationary law")
    d.cite("PASTA", None, "Poisson arrivals see time averages")
    for size in (1, 2):
        total = " + ".join(f"w({j}, {k})" for j, k in STATES)
        full = " + ".join(f"w({j}, {k})" for j, k in STATES if j + 2 * k + size > 3)
        offered = formula("multirate", "loss_probability", **LINK, job_class=size)
        d.step(
            f"loss of class {size}",
            f"({full})/({total}) = {offered.text('sympy')}",
            f"so a call of the size {size} is lost with the chance",
            uses=["reversible", "PASTA"],
        )
