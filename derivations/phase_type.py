"""Šnipas and Valakevičius: three-moment fits, and a G/G/1 queue solved through them."""

from functools import cache, partial

from symq import Derivation, Rounded, Value, evaluate, formula
from symq.markov import Chain, Event

d = Derivation(
    "Mixtures of exponential laws for the G/G/1 queue",
    source="M. Šnipas and E. Valakevičius, Application of mixture of exponentials distributions "
    "for modeling queuing systems.",
    notation={
        "M1": r"\mathrm{E}X", "M2": r"\mathrm{E}X^2", "M3": r"\mathrm{E}X^3",
        "f": "f_{#1}(#2, #3, #4)", "moment": "M_{#1}(#2, #3, #4)", "bound": "n_{#3}(#1, #2)",
        "lower": "l", "upper": "u", "total": r"\sigma", "product": r"\Pi",
    },
)  # fmt: skip


def fit_formula(fit: str, name: str) -> str:
    return str(formula("law", "parameter", law=f"{fit}(moments(M1, M2, M3))", name=name).expression)


with d.section("The Erlang mixture"):
    d.given("n integer", "n >= 1")
    d.let(
        "moment(k, p, a, b) = (n + k - 1)!/(n - 1)!*(p/a^k + (1 - p)/b^k)",
        "Mix two Erlang laws of order `n` and rates `a` and `b`. The moment of order `k` is",
    )
    d.step(
        "moments",
        "Integral(t^k*(p*a*(a*t)^(n - 1)/(n - 1)!*exp(-a*t)"
        " + (1 - p)*b*(b*t)^(n - 1)/(n - 1)!*exp(-b*t)), (t, 0, oo)) = moment(k, p, a, b)"
        " for k in 0..oo if a > 0 and b > 0",
        "as integration shows.",
        uses=(),
    )

    with d.section("The fit"):
        d.given("M1 > 0")
        d.let("x = M1*M3 - (n + 2)/(n + 1)*M2^2", "For three given moments, put")
        d.let("y = M2 - (n + 1)/n*M1^2", "and")
        d.given("x > 0", "y > 0")
        d.let("A = n*(n + 2)*M1*y", "Then")
        d.let("B = -(n*x + n*(n + 2)/(n + 1)*y^2 + (n + 2)*M1^2*y)", "and")
        d.let("C = x*M1", "and")
        d.step("discriminant", "B^2 - 4*A*C > 0", "The discriminant is positive.", uses=())
        d.let("mu_1 = 2*A/(-B + sqrt(B^2 - 4*A*C))", "The rates are")
        d.let("mu_2 = 2*A/(-B - sqrt(B^2 - 4*A*C))", "and")
        d.step(
            "rates", "0 < mu_1 < mu_2", "and they are positive and distinct.", uses="discriminant"
        )
        d.erratum(
            "weight",
            printed="moment(1, (M1/n - 1/mu_2)*(1/mu_1 - 1/mu_2), mu_1, mu_2) = M1",
            corrected="moment(1, (M1/n - 1/mu_2)/(1/mu_1 - 1/mu_2), mu_1, mu_2) = M1",
            why="The weight `p` is a quotient, not a product.",
            uses="discriminant",
        )
        d.let("p = (M1/n - 1/mu_2)/(1/mu_1 - 1/mu_2)", "With the weight")
        d.step(
            "second moment",
            "moment(2, p, mu_1, mu_2) = M2",
            "the second moment is matched,",
            uses="discriminant",
        )
        d.step(
            "third moment",
            "moment(3, p, mu_1, mu_2) = M3",
            "and so is the third.",
            uses="discriminant",
        )
        d.step("valid weight", "0 < p < 1", "The weight is a probability.", uses="discriminant")
        d.step(
            "formulas",
            " and ".join(
                f"{symbol} = {fit_formula('erlang_mixture', name)}"
                for symbol, name in (("mu_1", "rate1"), ("mu_2", "rate2"), ("p", "p"))
            ),
            "These are the expressions that symq evaluates.",
            uses="discriminant",
        )

    d.let(
        "bound(c, gamma, j) = (-gamma + 1/c^j + 1/c + 2*c)/(gamma - c + 1/c)",
        "The second bound on the order is, with `j = 2` in the text,",
    )
    with d.section("The bounds on the order"):
        d.remark(
            "The fit needs `x > 0` and `y > 0`. Let `c` be the coefficient of variation and "
            "`gamma` the skewness. A positive law with more than two values has `gamma > c - 1/c`."
        )
        d.given("M1 > 0", "c > 0", "gamma > c - 1/c")
        d.let("M2 = M1^2*(1 + c^2)", "Then")
        d.let("M3 = M1^3*(1 + 3*c^2 + gamma*c^3)", "and")
        d.step(
            "first bound",
            "sign(M2 - (n + 1)/n*M1^2) = sign(n - 1/c^2)",
            "The condition `y > 0` is the first bound on the order.",
            uses=(),
        )
        d.erratum(
            "second bound",
            printed="M1*M3 - (n + 2)/(n + 1)*M2^2 > 0 if n > 1/c^2 and n > bound(c, gamma, 2)",
            corrected="sign(M1*M3 - (n + 2)/(n + 1)*M2^2) = sign(n - bound(c, gamma, 3))",
            why="The bound needs `1/c^3`, not `1/c^2`.",
            uses=(),
        )
    d.step(
        "uniform",
        "floor(bound(1/sqrt(3), 0, 2)) + 1 = 6 and floor(bound(1/sqrt(3), 0, 3)) + 1 = 8",
        "For a uniform law from 0, the printed bound gives order 6, and 8 is needed.",
        uses=(),
    )

with d.section("The Coxian law"):
    d.remark("A phase of rate `mu_1` is followed, with probability `p`, by one of rate `mu_2`.")
    with d.section("Its density and moments"):
        d.given("mu_1 > 0", "mu_2 > 0", "mu_1 != mu_2", "0 <= p <= 1")
        d.let(
            "g(t) = (1 - p)*mu_1*exp(-mu_1*t)"
            " + p*Integral(mu_1*exp(-mu_1*y)*mu_2*exp(-mu_2*(t - y)), (y, 0, t))",
            "The density of the law is",
        )
        d.erratum(
            "density",
            printed="g(t) = mu_1*exp(-mu_1*t)"
            " + p*mu_1/(p*mu_2 - mu_1)*(mu_1*exp(-mu_1*t) - p*mu_2*exp(-p*mu_2*t)) if t > 0",
            corrected="g(t) = mu_1*exp(-mu_1*t)"
            " + p*mu_1/(mu_2 - mu_1)*(mu_1*exp(-mu_1*t) - mu_2*exp(-mu_2*t)) if t > 0",
            why="The density has `p_1` and `p_2`, which are not defined; both are read as `p`.",
            uses=(),
        )
        for order, reduced in enumerate(
            [
                "1/mu_1 + p/mu_2",
                "1/mu_1^2 + p/(mu_1*mu_2) + p/mu_2^2",
                "1/mu_1^3 + p/(mu_1^2*mu_2) + p/(mu_1*mu_2^2) + p/mu_2^3",
            ],
            start=1,
        ):
            d.step(
                f"Coxian moment {order}",
                f"Integral(t^{order}*g(t), (t, 0, oo))/{order}! = {reduced}",
                f"The moment of order {order} is given by",
                uses=(),
            )

    d.let(
        "f(k, p, a, b) = 1/a^k + p*Sum(1/(a^(k - j)*b^j), (j, 1, k))",
        "So at rates `a` and `b`, the moment of order `k` over `k!` is",
    )
    d.let("D(f_1, f_2, f_3) = (f_1*f_2 - f_3)^2 - 4*(f_2^2 - f_1*f_3)*(f_1^2 - f_2)", "Put")

    with d.section("The fit"):
        d.given("f_1 > 0", "f_2^2 != f_1*f_3", "f_1^2 != f_2", "e^2 = D(f_1, f_2, f_3)")
        d.let("mu_2 = (f_1*f_2 - f_3 + e)/(2*(f_2^2 - f_1*f_3))", "With either root `e`, take")
        d.let("mu_1 = (mu_2*f_1 - 1)/(mu_2*f_2 - f_1)", "and")
        d.let("p = mu_2*(f_1*mu_1 - 1)/mu_1", "and")
        for order in (1, 2, 3):
            d.step(
                f"matches {order}",
                f"f({order}, p, mu_1, mu_2) = f_{order}",
                f"The moment of order {order} is matched.",
                uses=(),
            )

    with d.section("The fit that symq evaluates"):
        d.given("M1 > 0", "M2 > 2*M1^2", "M1*M3 > 3/2*M2^2")
        for symbol, name in (("mu_1", "rate1"), ("mu_2", "rate2"), ("p", "p")):
            d.let(
                f"{symbol} = {fit_formula('coxian2', name)}", "Take" if name == "rate1" else "and"
            )
        d.step(
            "its moments",
            "f(1, p, mu_1, mu_2) = M1 and 2*f(2, p, mu_1, mu_2) = M2"
            " and 6*f(3, p, mu_1, mu_2) = M3",
            "These match the three moments.",
            uses=(),
        )

    d.remark("For the region in which the fit exists, take the mean as the unit of time.")
    d.let(
        "lower(m_2) = (9*m_2 - 12 + 3*sqrt(2)*sqrt(2 - m_2)^3)/m_2", "Below `m_2 = 2` its edges are"
    )
    d.let("upper(m_2) = 6*(m_2 - 1)/m_2", "and")

    with d.section("Every Coxian law lies in the region"):
        d.given("0 < a < 1", "b > 0", "1 - a <= b", "b != 1")
        d.let("p = (1 - a)/b", "Let the phases have the mean times `a` and `b`, so that")
        d.let("m_2 = 2*f(2, p, 1/a, 1/b)", "Then")
        d.let("m_3 = 3*f(3, p, 1/a, 1/b)/f(2, p, 1/a, 1/b)", "and")
        d.step(
            "above 2",
            "m_3 > 3/2*m_2 if m_2 > 2",
            "Above `m_2 = 2` the law lies over a line,",
            uses=(),
        )
        d.step(
            "below 2",
            "m_2 >= 3/2 and lower(m_2) <= m_3 <= upper(m_2) if m_2 < 2",
            "and below it, between the two edges.",
            uses=(),
        )

    with d.section("Every point of the region is a Coxian law"):
        d.given("m_2 > 1", "m_2 != 2", "m_3 > 0")
        d.let("f_2 = m_2/2", "The reduced moments are")
        d.let("f_3 = m_2*m_3/6", "and")
        d.let("total = (f_3 - f_2)/(f_2 - 1)", "The mean times of the phases have the sum")
        d.let("product = (f_3 - f_2^2)/(f_2 - 1)", "and the product")
        d.erratum(
            "region",
            printed="product > 0 if m_2 > 2 and m_3 >= 4/3*m_2",
            corrected="product > 0 if m_2 > 2 and m_3 > 3/2*m_2",
            why="The printed region is too large: in a part of it, one rate is negative.",
            uses=(),
        )
        d.step(
            "a point of it",
            "product < 0 if m_2 = 3 and m_3 = 4.2",
            "One such point of the printed region is this.",
            uses=(),
        )
        d.let("b = (total + sqrt(total^2 - 4*product))/2", "In the true region, take")
        d.let("a = total - b", "and")
        for place, region in (
            ("above 2", "m_2 > 2 and m_3 > 3/2*m_2"),
            ("below 2", "3/2 <= m_2 < 2 and lower(m_2) <= m_3 <= upper(m_2)"),
        ):
            d.step(
                f"valid {place}",
                f"0 < a < 1 and 1 - a <= b and f(2, (1 - a)/b, 1/a, 1/b) = f_2"
                f" and f(3, (1 - a)/b, 1/a, 1/b) = f_3 if {region}",
                f"For `m_2` {place}, this is a Coxian law with the given moments.",
                uses=(),
            )

ARRIVAL = "coxian2(gamma(1.5, 1.6))"
SERVICE = "erlang_mixture(lognormal(-0.9, 0.9))"
PLACES = 300  # the mass beyond is far below the printed digits


def fitted(law: str, name: str) -> Value:
    value: Value = evaluate("law", "parameter", law=law, name=name, digits=12)
    return value


def arrivals_and(*service: Event) -> Chain:
    """The paper's chain, with its events e1 to e4, which bring the customers."""
    parameters = {
        symbol: fitted(law, name).text
        for law, symbols in ((ARRIVAL, ("p1", "lam1", "lam2")), (SERVICE, ("p2", "mu1", "mu2")))
        for symbol, name in zip(symbols, ("p", "rate1", "rate2"), strict=True)
    }
    arrive = {"n1": 0, "n2": "Min(n2 + 1, L)", "n3": "Max(n3, 1)"}
    events = [
        Event("e1", when="n1 == 0", weight=1, then={"n1": 1}),
        Event("e2", when="n1 == 1", rate="p1*lam1", then={"n1": 2}),
        Event("e3", when="n1 == 1", rate="(1 - p1)*lam1", then=arrive),
        Event("e4", when="n1 == 2", rate="lam2", then=arrive),
    ]
    return Chain({"n1": 0, "n2": 0, "n3": 0}, [*events, *service], {**parameters, "L": PLACES})


@cache
def corrected_chain() -> Chain:
    leave = {"n2": "n2 - 1", "n3": "Min(n2 - 1, 1)"}
    return arrivals_and(
        Event("e5", when="n3 == 1", weight="p2", then={"n3": 2}),
        Event("e6", when="n3 == 1", weight="1 - p2", then={"n3": 3}),
        Event("e7", when="n3 == 2", rate="mu1", then=leave),
        Event("e8", when="n3 == 3", rate="mu2", then=leave),
    )


def printed_chain() -> Chain:
    leave = {"n1": "Piecewise((n1 - 1, n2 > 1), (n1, True))", "n2": "Indicator(n2 > 1)"}
    return arrivals_and(
        Event("e5", when="n2 == 1", weight="p2", then={"n2": 2}),
        Event("e6", when="n2 == 1", weight="1 - p2", then={"n2": 3}),
        Event("e7", when="n1 == 2", rate="mu1", then=leave),
        Event("e8", when="n1 == 3", rate="mu2", then=leave),
    )


def unlimited(quantity: str, **keys: int) -> Value:
    value: Value = evaluate("PH/PH/1", quantity, arrival=ARRIVAL, service=SERVICE, digits=8, **keys)
    return value


with d.section("The example"):
    d.table(
        "Arrivals",
        partial(fitted, ARRIVAL),
        ["name"],
        [("p", "0.7075"), ("rate1", "1.4587"), ("rate2", "2.808")],
        "The Coxian fit of the gamma law.",
    )
    d.table(
        "Service",
        partial(fitted, SERVICE),
        ["name"],
        [("order", "1"), ("p", "0.0069"), ("rate1", "0.3134"), ("rate2", "1.69")],
        "The Erlang mixture fitted to the lognormal law.",
    )
    EMPTY = "By the {} events, the probability of an empty system"
    d.erratum(
        "Table 1",
        printed=Rounded(
            lambda: printed_chain().probability("n2 == 0", 8), "0.3498", EMPTY.format("printed")
        ),
        corrected=Rounded(
            lambda: corrected_chain().probability("n2 == 0", 8), "0.3498", EMPTY.format("corrected")
        ),
        why="The events 5 to 8 mix up `n_1`, `n_2` and `n_3`: the service phase is `n_3`, and a "
        "departure lowers `n_2`. Events of the large rate `C` are taken as immediate.",
    )
    ROW = list(enumerate(["0.3498", "0.2597", "0.1515", "0.0895", "0.0536", "0.0328"]))
    d.table(
        "Table 2",
        lambda n: corrected_chain().probability(f"n2 == {n}", 8),
        ["n"],
        ROW,
        f"The probability of `n` customers, by the corrected events with room for {PLACES}.",
    )
    d.step(
        "mean queue",
        Rounded(lambda: corrected_chain().mean("Max(n2 - 1, 0)", 8), "1.0941", "The mean queue"),
    )
    d.table(
        "Table 2, no limit",
        lambda n: unlimited("pmf", i=n),
        ["n"],
        ROW,
        "The same with an unlimited buffer, by the matrix-geometric method.",
    )
    d.step(
        "mean queue, no limit",
        Rounded(lambda: unlimited("mean_queue"), "1.0941", "The mean queue"),
    )
    d.step(
        "mean number",
        Rounded(lambda: unlimited("mean_number"), "1.7443", "The mean number in the system"),
    )
    d.erratum(
        "E(L)",
        printed=Rounded(
            lambda: corrected_chain().mean("n2 + (n2 - 1)*Indicator(n3 != 0)", 8),
            "1.7443",
            "The printed sum",
        ),
        corrected=Rounded(lambda: corrected_chain().mean("n2", 8), "1.7443", "Its first half"),
        why="The sum for the mean number in the system counts those who wait twice.",
    )
