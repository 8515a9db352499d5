"""Goricheva and Morozov: Erlang's formulas, the large-buffer limit, and losses per cycle."""

from functools import partial

from symq import Derivation, Rounded, Value, evaluate, formula
from symq.markov import Event, Process

d = Derivation(
    "Loss probability in queues with a finite buffer",
    source="R. S. Goricheva and E. V. Morozov, Regenerative simulation of loss probability in "
    "queueing systems with finite buffer.",
    notation={
        "p": "P_{#1}", "P_l": "P_l", "B": "P_l", "loss": "P_l", "w": "w_{#1}", "EL": r"\mathrm{E}L",
        "EA": r"\mathrm{E}A", "EK": r"\mathrm{E}K", "EB": r"\mathrm{E}B", "EI": r"\mathrm{E}I",
        "Ebeta": r"\mathrm{E}\beta", "level": "G",
    },
)  # fmt: skip


def symq_formula(quantity: str, **keys: str) -> str:
    """What `symq formula` gives, in the paper's letters."""
    return str(formula("M/M/m", quantity, load="rho", servers="m", **keys).expression)


with d.section("The stationary law of M/M/m/n"):
    d.remark(
        "There are `m` servers and `n` waiting places. The unit of time is the mean service "
        "time, so customers arrive at rate `rho`."
    )
    d.given("rho > 0", "m, n integer", "m >= 1", "n >= 0", "p function")
    queue = Process(
        state={"k": (0, "m + n")},
        events=[
            Event("arrival", rate="rho", then={"k": "k + 1"}),
            Event("departure", rate="Min(k, m)", then={"k": "k - 1"}),
        ],
    )
    d.cite(
        "balance",
        f"{queue.balance_equation('p')} for k in 0..m + n",
        "the balance equations of the birth-death process, generated from its two events",
    )
    d.cite("total", "Sum(p(k), (k, 0, m + n)) = 1", "the probabilities add up to one")
    d.cite("PASTA", "P_l = p(m + n)", "Poisson arrivals see time averages")
    d.step(
        "cut",
        "p(k + 1) = rho*p(k)/Min(k + 1, m) for k in 0..m + n - 1",
        "Adding up the balance equations, the flows across each cut are equal.",
        uses="balance",
    )
    d.step(
        "servers",
        "p(k) = rho^k/k!*p(0) for k in 0..m",
        "While a server is free, each state adds a factor `rho/k`.",
        uses="cut",
    )
    d.step(
        "buffer",
        "p(k) = rho^m/m!*(rho/m)^(k - m)*p(0) for k in m..m + n",
        "After that, it adds a factor `rho/m`.",
        uses=["cut", "servers"],
    )
    d.step(
        "(2)",
        "P_l = rho^(m + n)/(m!*m^n)*p(0)",
        "An arrival is lost if it finds the last state.",
        uses=["PASTA", "buffer"],
    )
    d.step(
        "(3)",
        "p(0) = (Sum(rho^k/k!, (k, 0, m)) + rho^m/m!*Sum((rho/m)^k, (k, 1, n)))^(-1)",
        "The probabilities add up to one, so",
        uses=["total", "servers", "buffer"],
    )
    d.erratum(
        "(4)",
        printed="P_l = rho^(m + n)/(m!*m^n)"
        "/(Sum(rho^k/k!, (k, 0, m)) + rho^m/m!*Sum((rho/m)^k, (k, 0, n)))",
        corrected="P_l = rho^(m + n)/(m!*m^n)"
        "/(Sum(rho^k/k!, (k, 0, m)) + rho^m/m!*Sum((rho/m)^k, (k, 1, n)))",
        why="The second sum must start at `k = 1`; from 0 it counts the state `m` twice.",
        uses=["(2)", "(3)"],
    )
    d.erratum(
        "(1)",
        printed="P_l = rho^m/m!/Sum(rho^k/k!, (k, 1, m)) if n = 0",
        corrected="P_l = rho^m/m!/Sum(rho^k/k!, (k, 0, m)) if n = 0",
        why="The sum in Erlang's formula must start at `k = 0`.",
        uses="(4)",
    )
    d.step(
        "formula",
        f"P_l = {symq_formula('loss_probability', buffer='n')}",
        "This is the expression that symq typesets and turns into code.",
        uses="(4)",
    )
    d.step(
        "per cycle",
        f"P_l/p(0) = {symq_formula('losses_per_cycle', buffer='n')}",
        "A cycle has `1/p(0)` arrivals on average, which gives symq's losses per cycle.",
        uses=["(2)", "(3)"],
    )
    d.step(
        "mean queue",
        f"Sum((k - m)*p(k), (k, m + 1, m + n)) = {symq_formula('mean_queue', buffer='n')}",
        "Its formula for the mean number waiting follows too.",
        uses=["buffer", "(3)"],
    )

with d.section("Erlang's formula as a function of the load"):
    d.given("rho > 0", "m integer", "m >= 1")
    d.let("B(rho, m) = rho^m/m!/Sum(rho^k/k!, (k, 0, m))", "Without a buffer, (1) gives")
    d.step(
        "derivative",
        "Derivative(B(rho, m), rho) = rho^(m - 1)/(m - 1)!"
        "*((Sum(rho^k/k!*(1 - rho/m), (k, 0, m - 1)) + rho^m/m!)/Sum(rho^k/k!, (k, 0, m))^2)",
        "Its derivative is",
        uses=(),
    )
    d.step(
        "numerator",
        "Sum(rho^k/k!*(1 - rho/m), (k, 0, m - 1)) + rho^m/m!"
        " = 1 + Sum((1 - k/m)*rho^k/k!, (k, 1, m - 1))",
        "In the numerator, shift the index in the part with `rho/m`.",
        uses=(),
    )
    d.step("positive", "> 0", "No term of the last sum is negative.", uses=())
    d.step(
        "monotone",
        "Derivative(B(rho, m), rho) > 0",
        "So the loss probability grows with the load.",
        uses=["derivative", "positive"],
    )
    d.step(
        "one server", "Derivative(B(rho, 1), rho, 2) = -2/(1 + rho)^3", "With one server,", uses=()
    )
    d.step("concave", "< 0", "so the function is concave.", uses=())
    d.step(
        "inflection",
        "sign(Derivative(B(rho, 2), rho, 2)) = sign(sqrt(3) - 1 - rho)",
        "With two servers it is convex below `sqrt(3) - 1` and concave above.",
        uses=(),
    )
    d.step("its value", Rounded("sqrt(3) - 1", "0.73"), "This is the point that the text gives.")

LOSS = (
    "loss(rho, m, n) = rho^(m + n)/(m!*m^n)"
    "/(Sum(rho^k/k!, (k, 0, m)) + rho^m/m!*Sum((rho/m)^k, (k, 1, n)))"
)

with d.section("A growing buffer"):
    d.given("rho > 0", "m integer", "m >= 1")
    d.let(LOSS, "By the corrected (4), the loss probability is")
    d.let("A = Sum(rho^k/k!, (k, 0, m))/(rho^m/m!)", "Put")
    d.let("delta = rho/m", "and")

    with d.section("Overload"):
        d.given("rho > m", "n integer")
        d.step(
            "(5a)",
            "Limit(loss(rho, m, n), n, oo) = Limit(delta^n/(A + Sum(delta^k, (k, 1, n))), n, oo)",
            "Divide by `rho^m/m!`.",
            uses=(),
        )
        d.step(
            "(5b)",
            "= Limit(delta^n/(A + delta*((delta^n - 1)/(delta - 1))), n, oo)",
            "Sum the geometric progression.",
            uses=(),
        )
        d.step(
            "(5c)",
            "= Limit(delta^n*(delta - 1)/(A*(delta - 1) + delta^(n + 1) - delta), n, oo)",
            uses=(),
        )
        d.step(
            "(5d)",
            "= Limit((1 - 1/delta)/(A*(delta - 1)/delta^(n + 1) + 1 - 1/delta^n), n, oo)",
            "Divide by `delta^(n + 1)`.",
            uses=(),
        )
        d.step("(5e)", "= 1 - 1/delta", "The powers of `1/delta` tend to zero.", uses=())
        d.step("(5)", "= 1 - m/rho", uses=())

    with d.section("Light load"):
        d.given("rho < m", "n integer", "n >= 0")
        d.step(
            "bound",
            "loss(rho, m, n) <= delta^n/A",
            "The loss probability is of order `delta^n`,",
            uses=(),
        )
        d.step(
            "decay",
            "Limit(loss(rho, m, n)/delta^n, n, oo) = 1/(A + delta/(1 - delta))",
            "and of no smaller order.",
            uses=(),
        )

    with d.section("Critical load"):
        d.given("rho = m", "n integer", "n >= 0")
        d.step("critical", "loss(rho, m, n) = 1/(A + n)", "The text leaves this case out.", uses=())
        d.step(
            "slow decay",
            "Limit(n*loss(rho, m, n), n, oo) = 1",
            "The limit (5) still holds, but is reached only like `1/n`.",
            uses=(),
        )

    with d.section("A large load"):
        d.step(
            "no buffer",
            "Limit(rho^2*(loss(rho, 1, 0) - (1 - 1/rho)), rho, oo) = 1",
            "With one server and no buffer, a large load brings the loss probability close to (5).",
            uses=(),
        )

with d.section("Losses in a busy cycle of GI/G/1"):
    d.remark(
        "A cycle has a busy period of mean `EB` and an idle period of mean `EI`. In it `EA` "
        "customers arrive and `EK` are served, on average."
    )
    d.given("lam > 0", "mu > 0", "EB > 0", "EI > 0")
    d.let("Ebeta = EB + EI", "The mean length of a cycle is")
    d.let("EL = EA - EK", "and the mean number of losses in it is")
    d.cite("arrivals", "lam*Ebeta = EA", "Wald's identity for the first sum of (6)")
    d.cite(
        "services",
        "mu*EB = EK",
        "Wald's identity for the second. It holds with a finite buffer (Theorem 1), and for any "
        "admission rule that meets condition J (Theorem 2)",
    )
    d.step("(7)", "EL = lam*Ebeta - mu*EB", "Together they give", uses=["arrivals", "services"])

    with d.section("Arrivals that are new better than used in expectation"):
        d.cite("NBUE", "EI <= 1/lam", "an idle period is a residual time between arrivals")
        d.step(
            "Theorem 1.1",
            "EL <= 1 if lam <= mu",
            "A cycle loses at most one customer on average.",
            uses=["(7)", "NBUE"],
        )
        d.step(
            "Theorem 2.1",
            "EL <= 1 - (mu - lam)*EB",
            "The same argument holds under condition J, and shows by how much.",
            uses=["(7)", "NBUE"],
        )
        d.erratum(
            "equal rates",
            printed="EL = 1 if lam = mu",
            corrected="EL = 1 if lam = mu and EI >= 1/lam",
            why="The last sentence of Theorems 1 and 2 claims equality in either case. It needs "
            "both properties at once, as Poisson arrivals have them.",
            uses=["(7)", "NBUE"],
        )

    with d.section("Arrivals that are new worse than used in expectation"):
        d.cite("NWUE", "EI >= 1/lam", "an idle period is a residual time between arrivals")
        d.step(
            "Theorem 1.2",
            "EL >= 1 if lam >= mu",
            "A cycle loses at least one customer on average.",
            uses=["(7)", "NWUE"],
        )
        d.step(
            "Theorem 2.2",
            "EL >= 1 + (lam - mu)*EB",
            "Under condition J too, and more exactly,",
            uses=["(7)", "NWUE"],
        )

    with d.section("Poisson arrivals"):
        d.cite("memoryless", "EI = 1/lam", "an idle period is exponential")
        d.cite("renewal", "P_l = EL/EA", "the renewal-reward theorem, (8) in the text")
        d.step(
            "(10)",
            "P_l = 1/EA if lam = mu",
            "Here the text measures a cycle in arrivals, so its `Ebeta` is `EA`.",
            uses=["(7)", "memoryless", "renewal"],
        )


def erlang_arrivals() -> Value:
    value: Value = evaluate(
        "PH/PH/1", "losses_per_cycle", arrival="erlang(2, 2)", service="exponential(1)", buffer=0
    )
    return value


with d.section("A queue for which equal rates do not give one loss a cycle"):
    ERLANG_QUEUE = "With Erlang arrivals of order 2, exponential service and no buffer, `EL`"
    d.erratum(
        "Erlang arrivals",
        printed=Rounded(erlang_arrivals, "1.000", ERLANG_QUEUE),
        corrected=Rounded(erlang_arrivals, "0.800", ERLANG_QUEUE),
        why="The claim of equality fails for this queue, although its arrivals are new better "
        "than used and both rates are 1.",
    )

with d.section("The conjecture for general service, with one server"):
    d.remark(
        "The text expects (5) to hold in M/GI/m/n. Its own identities settle the case `m = 1`: "
        "if `EB(n)` is the mean busy period with `n` waiting places, the loss "
        "probability depends on `n` through `EB(n)` alone."
    )
    d.given("lam > 0", "mu > 0", "lam > mu")
    d.let("rho = lam/mu", "The load is")
    d.let(
        "P(b) = (lam*(b + 1/lam) - mu*b)/(lam*(b + 1/lam))",
        "and by (7) and (8) the loss probability is `P(EB(n))`, where",
    )
    d.cite(
        "long busy periods",
        None,
        "the busy period grows to that of M/G/1 as `n` grows (monotone convergence), and in "
        "overload that one has an infinite mean",
    )
    d.step(
        "conjecture",
        "Limit(P(b), b, oo) = 1 - 1/rho",
        "Hence, as the buffer grows,",
        uses="long busy periods",
    )


def pareto_queue(quantity: str, n: int) -> Value:
    """Service with the tail x^-2.6 has the mean 13/8, so this arrival rate gives the load 1.28."""
    value: Value = evaluate(
        "M/G/1", quantity, arrival_rate="1.28/(13/8)", service="pareto(2.6, 1)", buffer=n, digits=8
    )
    return value


# The printed and the corrected value for each (m, n), at the load that the text gives as 4.06.
NEAR_4_06 = {
    (2, 0): ("0.6193", "0.6196"),
    (2, 5): ("0.5096", "0.5101"),
    (2, 10): ("0.5069", "0.5075"),
    (2, 20): ("0.5069", "0.5074"),
    (2, 50): ("0.5069", "0.5074"),
    (2, 100): ("0.5069", "0.5074"),
    (4, 0): ("0.3160", "0.3164"),
    (4, 10): ("0.0822", "0.0828"),
    (4, 20): ("0.0500", "0.0506"),
}

with d.section("The tables"):
    d.let(LOSS, "The printed loss probabilities are compared with")
    d.table(
        "Table 1",
        "loss(rho, m, n)",
        ["rho", "m", "n"],
        [
            *(("4.06", *size, pair) for size, pair in NEAR_4_06.items()),
            ("1.56", 2, 0, ("0.3220", "0.3222")),
            ("1.56", 2, 5, ("0.0512", "0.0513")),
            ("1.56", 2, 7, ("0.0009", "0.0291")),
            (8, 4, 10, ("0.5000", "0.5001")),
            (8, 4, 100, "0.5000"),
            (8, 2, 10, "0.7500"),
            (8, 2, 100, "0.7500"),
            (8, 2, 500, "0.7500"),
        ],
        "One row is far off. The other misprints miss the fourth decimal.",
    )
    d.table(
        "Rounded loads",
        "loss(rho, m, n)",
        ["rho", "m", "n"],
        [
            *(("4.0557", *size, printed) for size, (printed, _) in NEAR_4_06.items()),
            ("1.5592", 2, 0, "0.3220"),
            ("1.5592", 2, 5, "0.0512"),
        ],
        "Those rows are right at loads that round to the printed ones.",
    )
    d.table(
        "Table 2",
        "loss(rho, m, n)",
        ["rho", "m", "n"],
        [
            (1, 1, 0, "0.5"),
            (1, 3, 0, "0.0625"),
            ("4.06", 2, 0, NEAR_4_06[2, 0]),
            ("4.06", 2, 10, NEAR_4_06[2, 10]),
            ("4.06", 4, 0, "0.316"),
            ("4.06", 4, 10, NEAR_4_06[4, 10]),
            ("4.06", 4, 20, "0.05"),
        ],
        "The rows with exponential service.",
    )
    d.table(
        "Pareto rows",
        partial(pareto_queue, "loss_probability"),
        ["n"],
        [(0, "0.5614"), (5, "0.2402")],
        "Table 2 leaves these blank, but they have exact values.",
    )
    d.erratum(
        "Table 2, cycles",
        printed=Rounded("4.06^4/4!", "0.46"),
        corrected=Rounded("4.06^4/4!", "11.32"),
        why="By (2) and (8), a cycle of M/M/4/0 at load 4.06 loses `rho^m/m!` customers. With "
        "several servers the table counts admitted customers, not arrivals to an empty system.",
    )
    d.step(
        "per admitted",
        Rounded("loss(4.06, 4, 0)/(1 - loss(4.06, 4, 0))", "0.46"),
        "The printed figure is the losses for each admitted customer.",
    )
    d.table(
        "Table 3",
        "loss(lam/mu, 1, n)",
        ["lam", "mu", "n"],
        [
            (7, "1.5", 5, "0.7857"),
            (5, 3, 5, "0.4115"),
            (4, 4, 3, "0.2000"),
            (3, 5, 3, "0.0562"),
            ("1.5", 8, 3, "0.0010"),
        ],
        "One server, with the arrival rate `lam` and the service rate `mu`.",
    )

with d.section("The confidence interval"):
    d.let(
        "level(z) = erf(z/sqrt(2))",
        "A normal variable lies within `z` standard deviations of its mean with the probability",
    )
    d.erratum(
        "level",
        printed="Abs(level(1.96) - (1 - gamma)) < 0.0001 if gamma = 0.95",
        corrected="Abs(level(1.96) - (1 - gamma)) < 0.0001 if gamma = 0.05",
        why="The level is given both as `1 - gamma` and as `gamma = 0.95`.",
        uses=(),
    )
