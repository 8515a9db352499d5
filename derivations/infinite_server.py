"""Gorbatenko: the MAP/GI/∞ queue, from its Kolmogorov equations to asymptotics of any order."""

import sympy

from symq import Derivation, Value, evaluate, formula
from symq.markov import Event, Process, characteristic_equation

d = Derivation(
    "Asymptotics of any order for MAP/GI/∞",
    source="A. E. Gorbatenko, Asymptotics of arbitrary order for the MAP|GI|∞ system under a "
    "growing intensity of the input flow.",
    notation={
        "I": "j", "q": "q_{#1#2}", "d": "d_{#1#2}", "lam": r"\lambda_{#1}",
        "lam1": r"\lambda^{(1)}_{#1}", "F_s": "F_{#1}(#2, u, #3)",
        "F_1": "F_1(#1, u, #2)", "F_2": "F_2(#1, u, #2)", "F_3": "F_3(#1, u, #2)",
        "F_next": r"\widetilde{F}_{s+1}(#1, u, #2)", "f": "f_{#1}", "z": "z_{#1}",
        "phase": "k_{#1}", "rest": "r_{#1}(#2, #3)", "series": "F^{[M]}(#1, u, #2)",
        "P_symq": r"P_{\mathrm{symq}}",
    },
)  # fmt: skip

d.given("K integer", "K >= 1", "q, d, lam, R function")
d.remark(
    "The phase `k` runs from 1 to `K` and moves to `v` at rate `q(k, v)`, bringing a customer "
    "with probability `d(k, v)`. The tail of the service time is taken as continuous; at a jump "
    "of it the equations hold on either side."
)
TWO_PHASES = (
    "K = 2",
    "q(k, v) = 1 - 2*KroneckerDelta(k, v)",
    "d(k, v) = (1 - KroneckerDelta(k, v))/2",
    "lam(k) = k",
    "R(k) = 1/2",
)
EVERYWHERE = "for k in 1..K, u real, t real"

with d.section("The screened flow"):
    d.given("S1 continuous", "lam1 function", "P differentiable", "H complex differentiable")
    d.remark(
        "A customer who arrives at time `t` is counted with probability `S1(t)`, and "
        "`P(k, n, t)` is the probability of phase `k` and count `n`."
    )
    screened = Process(
        state={"k": (1, "K"), "n": (0, "oo")},
        functions=["q", "d", "lam1", "S1"],
        events=[
            Event("counted arrival", rate="lam1(k)*S1(t)", then={"n": "n + 1"}),
            Event(
                "change of phase with a counted arrival",
                each={"v": (1, "K")},
                rate="q(k, v)*d(k, v)*S1(t)",
                then={"k": "v", "n": "n + 1"},
            ),
            Event(
                "change of phase alone",
                each={"v": (1, "K")},
                rate="q(k, v)*(1 - d(k, v)*S1(t))",
                then={"k": "v"},
            ),
        ],
    )
    forward = screened.forward_equation(zero_outside=True)
    d.cite(
        "forward",
        f"{forward} for k in 1..K, n in 0..oo, t real",
        "the forward Kolmogorov equations, generated from the three kinds of event",
    )
    d.cite("empty", "P(k, -1, t) = 0 for k in 1..K, t real", "a count is not negative")
    d.cite("generator", "Sum(q(k, v), (v, 1, K)) = 0 for k in 1..K", "`Q` is a generator")
    d.step(
        "(2)",
        "Derivative(P(k, n, t), t)"
        " = Sum((P(v, n, t) + S1(t)*(P(v, n - 1, t) - P(v, n, t))*d(v, k))*q(v, k), (v, 1, K))"
        " + S1(t)*(P(k, n - 1, t) - P(k, n, t))*lam1(k) for k in 1..K, n in 0..oo, t real",
        "With this, the forward equations take the form",
        uses=["forward", "generator"],
    )
    d.cite(
        "(4)",
        f"Sum(exp(I*u*n)*P(k, n, t), (n, 0, oo)) = H(k, u, t) {EVERYWHERE}",
        "a characteristic function exists",
    )
    d.cite(
        "termwise",
        "Derivative(H(k, u, t), t)"
        f" = Sum(exp(I*u*n)*Derivative(P(k, n, t), t), (n, 0, oo)) {EVERYWHERE}",
        "it may be differentiated term by term, as the rates are bounded",
    )
    d.step(
        "(5)",
        "Derivative(H(k, u, t), t)"
        " = Sum(H(v, u, t)*(1 + S1(t)*(exp(I*u) - 1)*d(v, k))*q(v, k), (v, 1, K))"
        f" + S1(t)*(exp(I*u) - 1)*H(k, u, t)*lam1(k) {EVERYWHERE}",
        "Multiply (2) by `exp(I*u*n)`, sum, and shift the index.",
        uses=["empty", "(2)", "(4)", "termwise"],
    )
    d.step(
        "transform",
        f"{characteristic_equation(forward, ('n', 0, 'oo'))} {EVERYWHERE}",
        "The general transform step of symq gives the same equation.",
        uses=["generator", "(5)"],
    )

    d.given("N > 0")
    d.cite("(6)", "lam1(k) = N*lam(k) for k in 1..K", "the scaling of the arrival rates")
    d.step(
        "(7)",
        "Derivative(H(k, u, t), t)"
        " = Sum(H(v, u, t)*(1 + S1(t)*(exp(I*u) - 1)*d(v, k))*q(v, k), (v, 1, K))"
        f" + S1(t)*(exp(I*u) - 1)*H(k, u, t)*lam(k)*N {EVERYWHERE}",
        "Then (5) becomes",
        uses=["(5)", "(6)"],
    )
    d.let("delta = 1/N", "By (8), service is `N` times faster. Put")
    d.let("S(tau) = S1(tau/N)", "and measure time in that unit, with", label="(9)")
    d.let("F(k, u, tau) = H(k, u, tau/N)", "and")
    d.example(
        *TWO_PHASES,
        "S1(t) = 0",
        "lam1(k) = N*k",
        "P(k, n, t) = KroneckerDelta(n, 0)/2",
        "H(k, u, t) = 1/2",
    )
    d.erratum(
        "(10)",
        printed="Derivative(F(k, u, tau), tau)"
        " = delta*Sum(F(v, u, tau)*(1 + (exp(I*u) - 1)*d(v, k))*q(v, k), (v, 1, K))"
        " + S(tau)*(exp(I*u) - 1)*F(k, u, tau)*lam(k) for k in 1..K",
        corrected="Derivative(F(k, u, tau), tau)"
        " = delta*Sum(F(v, u, tau)*(1 + S(tau)*(exp(I*u) - 1)*d(v, k))*q(v, k), (v, 1, K))"
        " + S(tau)*(exp(I*u) - 1)*F(k, u, tau)*lam(k) for k in 1..K",
        why="The term with `d(v, k)` has lost its factor `S(tau)`.",
        uses="(7)",
    )

d.given("S continuous")
d.let("w = exp(I*u) - 1", "From here on we write")
d.let("c(v, k, tau) = (1 + S(tau)*w*d(v, k))*q(v, k)", "for the coupling of the phases")
d.let("E(k, a, b) = exp(w*lam(k)*Integral(S(x), (x, a, b)))", "and for a stay in one phase")
d.example(*TWO_PHASES, "S(x) = exp(x)")

with d.section("The first order"):
    d.given("F complex differentiable")
    d.cite(
        "Poincaré",
        "Derivative(F(k, u, tau, delta), tau)"
        " = delta*Sum(F(v, u, tau, delta)*c(v, k, tau), (v, 1, K))"
        " + S(tau)*w*F(k, u, tau, delta)*lam(k) for k in 1..K, tau real, delta real",
        "Poincaré's theorem: the solution of (10) depends analytically on `delta`, at 0 too",
    )
    d.cite(
        "(3)",
        "F(k, u, tau_0, delta) = R(k) for k in 1..K, delta real",
        "the system starts empty, with the phase in its stationary law",
    )
    d.let("F_1(k, tau) = F(k, u, tau, 0)", "The first term is")
    d.step(
        "(11)",
        "Limit(F(k, u, tau, delta), delta, 0) = F_1(k, tau) for k in 1..K, tau real",
        "By continuity in `delta`,",
        uses="Poincaré",
    )
    d.step(
        "(13)",
        "Derivative(F_1(k, tau), tau) = S(tau)*w*F_1(k, tau)*lam(k) for k in 1..K, tau real",
        "In the limit the phases no longer interact.",
        uses="Poincaré",
    )
    d.step(
        "constant",
        "F_1(k, tau)/E(k, tau_0, tau) = R(k) for k in 1..K, tau real",
        "The following ratio has derivative zero, and so keeps its initial value.",
        uses=["(3)", "(13)"],
    )
    d.step(
        "Theorem 1",
        "Limit(F(k, u, tau, delta), delta, 0) = R(k)*E(k, tau_0, tau) for k in 1..K, tau real",
        "The first term is the limit, as (12) says.",
        uses=["(11)", "constant"],
    )

d.let("F_1(k, tau) = R(k)*E(k, tau_0, tau)", "So the first term is", label="(12)")
d.let(
    "P_1(n, a, b) = Sum(R(k)*(1/n!)*(lam(k)*Integral(S(x), (x, a, b)))^n"
    "*exp(-lam(k)*Integral(S(x), (x, a, b))), (k, 1, K))",
    "and a mixture of Poisson laws is written",
)

with d.section("The Poisson mixture"):
    d.given("N > 0", "tau_0 = N*t_0")
    d.erratum(
        "(15)",
        printed="Sum(F_1(k, N*t), (k, 1, K)) = Sum(R(k)*E(k, t_0, t), (k, 1, K))",
        corrected="Sum(F_1(k, N*t), (k, 1, K)) = Sum(R(k)*E(k, N*t_0, N*t), (k, 1, K))",
        why="This equation and (14) mix the two time scales: `S` takes the scaled time.",
        uses=(),
    )
    d.step(
        "Corollary 1",
        "Sum(exp(I*u*n)*P_1(n, N*t_0, N*t), (n, 0, oo)) = Sum(F_1(k, N*t), (k, 1, K))",
        "The first term is the characteristic function of (14), in scaled time.",
        uses=(),
    )

with d.section("The stationary law"):
    d.given("i integer", "i >= 0", "T continuous")
    d.cite(
        "tail",
        "S(x) = T(-x) for x real",
        "with `T = 1 - B` the tail, a customer is counted if still there at time 0",
    )
    d.cite("mean", "Integral(T(x), (x, 0, oo)) = b", "the mean service time is finite")
    d.step(
        "Corollary 2",
        "P_1(i, -oo, 0) = Sum(R(k)*(lam(k)*b)^i/i!*exp(-lam(k)*b), (k, 1, K))",
        "The stationary law of the first order is (19).",
        uses=["tail", "mean"],
    )
    first_order = formula("MAP/G/inf", "pmf", order=1).expression
    for theirs, ours in (("S", "T"), ("lambda", "lam")):
        first_order = first_order.replace(sympy.Function(theirs), sympy.Function(ours))
    d.let(sympy.Eq(sympy.Symbol("P_symq"), first_order), "The formula that symq gives is")
    d.step("formula", "P_symq = P_1(i, -oo, 0)", "and the two agree.", uses=["tail", "mean"])

with d.section("Any order"):
    d.given("F_s complex differentiable")
    d.let(
        "rest(s, k, tau) = Derivative(F_s(s, k, tau), tau) - S(tau)*w*lam(k)*F_s(s, k, tau)",
        "Without the coupling, the term of order `s` leaves in (10) the residual",
    )
    d.let(
        "series(k, tau) = Sum(delta^s*F_s(s + 1, k, tau), (s, 0, M))",
        "Cut the expansion after any power `M`, and put into (10) the partial sum",
        label="(22)",
    )
    RESIDUAL = (
        "Derivative(series(k, tau), tau) - delta*Sum(series(v, tau)*c(v, k, tau), (v, 1, K))"
        " - S(tau)*w*lam(k)*series(k, tau) = rest(1, k, tau)"
        " + Sum(delta^s*(rest(s + 1, k, tau) - Sum(F_s({}, v, tau)*c(v, k, tau), (v, 1, K))),"
        " (s, 1, M)) - delta^(M + 1)*Sum(F_s(M + 1, v, tau)*c(v, k, tau), (v, 1, K))"
        " for M in 0..oo, k in 1..K if delta > 0"
    )
    d.example(*TWO_PHASES, "S(x) = exp(x)", "F_s(s, k, tau) = s*k + tau")
    d.erratum(
        "powers",
        printed=RESIDUAL.format("s + 1"),
        corrected=RESIDUAL.format("s"),
        why="In the proof of Theorem 2, the coupling at the power `s` has the term `s`, not "
        "`s + 1`.",
        uses=(),
    )

    with d.section("The recursion"):
        d.given("s integer", "s >= 1")
        d.let(
            "F_next(k, tau)"
            " = Sum(Integral(c(v, k, y)*F_s(s, v, y)*E(k, y, tau), (y, tau_0, tau)), (v, 1, K))",
            "For `s > 1`, although it holds from `s = 1`, the text gives the next term as",
            label="(23)",
        )
        d.step(
            "solves",
            "Derivative(F_next(k, tau), tau) = S(tau)*w*lam(k)*F_next(k, tau)"
            " + Sum(F_s(s, v, tau)*c(v, k, tau), (v, 1, K)) for k in 1..K",
            "It makes the coefficient of `delta^s` vanish,",
            uses=(),
        )
        d.step("starts", "F_next(k, tau_0) = 0 for k in 1..K", "and starts at zero.", uses=())
        d.cite(
            "coefficient",
            "Derivative(F_s(s + 1, k, tau), tau) = S(tau)*w*lam(k)*F_s(s + 1, k, tau)"
            " + Sum(F_s(s, v, tau)*c(v, k, tau), (v, 1, K)) for k in 1..K, tau real",
            "by Poincaré's theorem the series converges, so each coefficient above vanishes",
        )
        d.cite(
            "start",
            "F_s(s + 1, k, tau_0) = 0 for k in 1..K",
            "the initial value (3) does not depend on `delta`",
        )
        d.step(
            "unique",
            "(F_s(s + 1, k, tau) - F_next(k, tau))/E(k, tau_0, tau) = 0 for k in 1..K, tau real",
            "No other function solves this problem, since the following ratio has derivative zero.",
            uses=["coefficient", "start"],
        )
        d.step(
            "Theorem 2",
            "F_s(s + 1, k, tau) = F_next(k, tau) for k in 1..K, tau real",
            "The terms obey the recursion (23).",
            uses=["powers", "unique"],
        )

with d.section("The terms written out"):
    d.let("J(a, b) = Integral(S(x), (x, a, b))", "Write")
    d.step(
        "(24), s = 2",
        "Sum(Integral(c(v, k_2, y)*F_1(v, y)*E(k_2, y, z_2), (y, tau_0, z_2)), (v, 1, K))"
        " = Sum(R(k_1)*q(k_1, k_2)*Integral((1 + S(z_1)*w*d(k_1, k_2))"
        "*exp(w*(lam(k_1)*J(tau_0, z_1) + lam(k_2)*J(z_1, z_2))), (z_1, tau_0, z_2)), (k_1, 1, K))",
        "Put (12) into (23).",
        uses=(),
    )
    d.given("C complex continuous")
    d.let(
        "F_2(k, tau)"
        " = Sum(Integral(C(v, k, y)*F_1(v, y)*E(k, y, tau), (y, tau_0, tau)), (v, 1, K))",
        "The form of the coupling plays no part, so let it be any `C`, with the second term",
    )
    d.step(
        "(24), s = 3",
        "Sum(Integral(C(v, k_3, y)*F_2(v, y)*E(k_3, y, z_3), (y, tau_0, z_3)), (v, 1, K))"
        " = Sum(R(k_1)*Integral(C(k_1, k_2, z_1)*C(k_2, k_3, z_2)"
        "*exp(w*(lam(k_1)*J(tau_0, z_1) + lam(k_2)*J(z_1, z_2) + lam(k_3)*J(z_2, z_3))),"
        " (z_1, tau_0, z_2), (z_2, tau_0, z_3)), (k_1, 1, K), (k_2, 1, K))",
        "Put it into (23).",
        uses=(),
    )
    d.given("z, phase function")
    d.let(
        "path(s) = R(phase(1))*exp(w*Sum(lam(phase(l))*J(z(l - 1), z(l)), (l, 1, s)))",
        "For any order, the integrand of (24) is a `C` for each change of phase, times",
    )
    d.step(
        "(24), start",
        "path(1) = F_1(phase(1), z(1)) if z(0) = tau_0",
        "For `s = 1` this is (12).",
        uses=(),
    )
    d.step(
        "(24), any s",
        "path(s + 1) = path(s)*E(phase(s + 1), z(s), z(s + 1)) for s in 1..oo",
        "So the next order has just the factors `C` and `E` of (23). They are constant in the "
        "inner sums and integrals, and (24) follows by induction.",
        uses=(),
    )
    d.step(
        "(25), exponent",
        "Sum(lam(phase(l))*J(z(l - 1), z(l)), (l, 1, s)) = lam(phase(s))*J(z(0), z(s))"
        " + Sum((lam(phase(l)) - lam(phase(s)))*J(z(l - 1), z(l)), (l, 1, s - 1)) for s in 1..oo",
        "For every order, the exponent of (24) is that of (25).",
        uses=(),
    )

with d.section("The start in the infinite past"):
    d.cite("RQ", "Sum(R(v)*q(v, k), (v, 1, K)) = 0 for k in 1..K", "`R` is stationary")
    d.given("L continuous")
    d.let(
        "g(v, k, y) = (1 + S(y)*w*d(v, k))*exp(w*(lam(k)*b + (lam(v) - lam(k))*L(y)))",
        "With `L(y)` the integral of `S` up to `y`, the integrand of (25) for `s = 2` is",
    )
    d.example(*TWO_PHASES, "S(x) = exp(x)", "L(y) = exp(y)", "b = 1", "u = 0")
    d.erratum(
        "(25)",
        printed="Sum(R(v)*q(v, k)*Integral(g(v, k, y), (y, -oo, 0)), (v, 1, K))"
        " = Integral(Sum(R(v)*q(v, k)*g(v, k, y), (v, 1, K)), (y, -oo, 0)) for k in 1..K",
        corrected="Sum(R(v)*q(v, k)*g(v, k, y), (v, 1, K))"
        " = Sum(R(v)*q(v, k)*(g(v, k, y) - exp(w*lam(k)*b)), (v, 1, K)) for k in 1..K",
        why="The single integrals diverge, for their integrands tend to a constant. Only their "
        "sum converges, since the constants cancel in it; with a heavy tail, up to some order.",
        uses="RQ",
    )

with d.section("Back to probabilities"):
    d.given("f function", "M integer", "M >= 1")
    d.let(
        "F(u) = Sum(exp(I*u*n)*f(n), (n, 0, M))",
        "A term is a series in `exp(I*u)` that converges uniformly, so take any part of it:",
    )
    d.erratum(
        "(21)",
        printed="1/(2*pi)*Integral(exp(I*u*i)*F(u), (u, -pi, pi)) = f(i) for i in 0..M",
        corrected="1/(2*pi)*Integral(exp(-I*u*i)*F(u), (u, -pi, pi)) = f(i) for i in 0..M",
        why="The inversion needs a minus sign.",
        uses=(),
    )
    d.erratum(
        "(20)",
        printed="Subs(Sum(delta^s*f(s), (s, 0, M)), delta, 0) = f(1)",
        corrected="Subs(Sum(delta^s*f(s + 1), (s, 0, M - 1)), delta, 0) = f(1)",
        why="This equation numbers the terms from 0, and (22) from 1. At `delta = 0` the "
        "approximation must be the first term.",
        uses=(),
    )


def distance(N: int, s: int) -> Value:
    value: Value = evaluate(
        "MAP/G/inf",
        "kolmogorov_distance",
        Q=[["-0.03", "0.02", "0.01"], ["0.03", "-0.04", "0.01"], ["0.04", "0.02", "-0.06"]],
        d=[[0, "0.3", "0.7"], ["0.5", 0, "0.5"], ["0.4", "0.6", 0]],
        rates=[2, 7, 18],
        service="uniform(0, 4)",
        N=N,
        order=s,
        digits=6,
    )
    return value


with d.section("The example"):
    d.table(
        "Distances",
        distance,
        ["N", "s"],
        [
            (30, 1, ("0.0182", "8.27e-4")),
            (30, 2, ("0.0163", "1.27e-6")),
            (50, 1, ("0.0144", "4.96e-4")),
            (50, 2, ("0.0127", "4.56e-7")),
        ],
        "The Kolmogorov distance of order `s` from the exact law. The printed ones are "
        "distances from a simulation, and mostly show its error.",
    )
