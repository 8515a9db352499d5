"""Malinkovsky: the product form of G-networks, under weaker assumptions than Gelenbe's."""

from collections.abc import Iterator

from symq import Derivation, Instances
from symq.markov import Event, Process

from .irreducibility import Arcs, chain_is_irreducible, irreducible_routings, routing_is_irreducible
from .networks import equivalent_network, g_network

d = Derivation(
    "Gelenbe networks under weaker assumptions",
    source="Yu. V. Malinkovsky, Extension of model assumptions and corresponding results for "
    "Gelenbe networks.",
    notation={
        "Lambda": r"\Lambda_{#1}", "lam": r"\lambda_{#1}", "mu": r"\mu_{#1}", "rho": r"\rho_{#1}",
        "plus": "p^+_{#1#2}", "minus": "p^-_{#1#2}", "out": "p_{#1 0}", "n": "n_{#1}",
        "positive": r"\lambda^+_{#1}", "negative": r"\lambda^-_{#1}", "s": "s_{#1#2}",
        "leave": "s_{#1 0}", "lam_plus": r"\lambda^+", "lam_minus": r"\lambda^-",
        "shifted": "p(n + e_{#1} + e_{#2} - e_{#3})", "p_n": "p(n)",
        "Indicator": r"I_{\{#1\}}", "inflow": r"\Phi",
    },
)  # fmt: skip

with d.section("An isolated node"):
    d.given(
        "lam_plus > 0", "lam_minus >= 0", "mu_0 > 0", "lam_plus < mu_0 + lam_minus", "p function"
    )
    d.let("r = lam_plus/(mu_0 + lam_minus)", "A node that serves at rate `mu_0` has the load")
    node = Process(
        state={"k": (0, "oo")},
        events=[
            Event("positive customer", rate="lam_plus", then={"k": "k + 1"}),
            Event("negative customer", rate="lam_minus", then={"k": "k - 1"}),
            Event("service", rate="mu_0", then={"k": "k - 1"}),
        ],
    )
    d.cite(
        "node", f"{node.balance_equation('p')} for k in 0..oo", "the balance equations of the node"
    )
    d.cite("total", "Sum(p(k), (k, 0, oo)) = 1", "the probabilities add up to one")
    d.step(
        "cut",
        "p(k + 1) = r*p(k) for k in 0..oo",
        "The flows across each cut are equal,",
        uses="node",
    )
    d.step("geometric", "p(k) = r^k*p(0) for k in 0..oo", "so the law is geometric,", uses="cut")
    d.step(
        "(1)",
        "p(k) = r^k*(1 - r) for k in 0..oo",
        "and normalising gives",
        uses=["total", "geometric"],
    )
    d.step(
        "output",
        "Sum(mu_0*p(k), (k, 1, oo)) = mu_0*r",
        "This is the rate at which it sends customers on, as the traffic equations (2) say.",
        uses="(1)",
    )

d.given("Lambda, lam, mu, plus, minus, out, rho, positive, negative function")


def printed_balance(size: int, tested: str) -> str:
    """The right side of (4) written out, with indicators that test node `tested`, i or j."""
    nodes = range(1, size + 1)

    def p(*changes: tuple[int, int]) -> str:
        shifts = (sum(change for node, change in changes if node == k) for k in nodes)
        counts = (f"n{k} {s:+}" if s else f"n{k}" for k, s in zip(nodes, shifts, strict=True))
        return f"p({', '.join(counts)})"

    terms = []
    for i in nodes:
        terms.append(f"{p((i, -1))}*Lambda({i})*Indicator(n{i} != 0)")
        terms.append(f"{p((i, 1))}*(mu({i})*out({i}) + lam({i}))")
        for j in nodes:
            count = f"n{i if tested == 'i' else j}"
            terms.append(f"{p((j, 1), (i, -1))}*mu({j})*plus({j}, {i})*Indicator({count} != 0)")
            terms.append(f"{p((j, 1), (i, 1))}*mu({j})*minus({j}, {i})")
            terms.append(f"{p((j, 1))}*mu({j})*minus({j}, {i})*Indicator({count} = 0)")
    return " + ".join(terms)


def declare_states(size: int) -> str:
    counts = [f"n{i}" for i in range(1, size + 1)]
    d.given(*(f"{count} integer, {count} >= 0" for count in counts))
    return ", ".join(counts)


with d.section("The balance equations, from the events"):
    d.remark(
        "Here a network of two nodes is written out. Its balance equations are generated from "
        "the events, and compared with those of the text."
    )
    declare_states(2)
    d.given("p function")
    balance = g_network(2).balance_equation("p")
    d.let(f"inflow = {balance.rhs}", "The flow into a state is")
    d.erratum(
        "(4)",
        printed=f"inflow = {printed_balance(2, 'j')}",
        corrected=f"inflow = {printed_balance(2, 'i')}",
        why="Both indicators in the double sum must test `n(i)`, not `n(j)`.",
        uses=(),
    )
    d.step(
        "(4), left side",
        f"{balance.lhs} = p(n1, n2)*(Lambda(1) + (mu(1) + lam(1))*Indicator(n1 != 0)"
        " + Lambda(2) + (mu(2) + lam(2))*Indicator(n2 != 0))"
        " if out(1) = 1 - Sum(plus(1, i) + minus(1, i), (i, 1, 2))"
        " and out(2) = 1 - Sum(plus(2, i) + minus(2, i), (i, 1, 2))",
        "The flow out of a state is the left side of (4).",
        uses=(),
    )
    d.given("mu(j) + lam(j) > 0 for j in 1..2")
    other = equivalent_network(2).balance_equation("p")
    d.step(
        "same equations",
        f"{other.rhs} - {other.lhs} = inflow - {balance.lhs}",
        "The network without negative customers has the same equations for every `p`, and so "
        "the same generator.",
        uses=(),
    )

with d.section("Any number of nodes"):
    d.given("N integer", "N >= 1", "n integer function")
    d.given("mu(i) > 0 for i in 1..N", "lam(i) >= 0 for i in 1..N", "0 < rho(i) < 1 for i in 1..N")
    d.cite(
        "routing",
        "out(j) = 1 - Sum(plus(j, i) + minus(j, i), (i, 1, N)) for j in 1..N",
        "a customer who is served goes somewhere",
    )

    with d.section("The routing matrix"):
        d.let("s(j, i) = mu(j)*plus(j, i)/(mu(j) + lam(j))", "In the equivalent network,")
        d.let(
            "leave(j) = (mu(j)*out(j) + lam(j))/(mu(j) + lam(j))"
            " + Sum(mu(j)*minus(j, i)/(mu(j) + lam(j)), (i, 1, N))",
            "and",
        )
        d.step(
            "same rates",
            "(mu(j) + lam(j))*leave(j) = mu(j)*out(j) + lam(j) + Sum(mu(j)*minus(j, i), (i, 1, N))"
            " and (mu(j) + lam(j))*s(j, k) = mu(j)*plus(j, k) for j in 1..N, k in 1..N",
            "Its transitions have the rates of the original ones.",
            uses=(),
        )
        d.step(
            "stochastic",
            "leave(j) + Sum(s(j, i), (i, 1, N)) = 1 for j in 1..N",
            "Each row of the matrix adds up to one,",
            uses="routing",
        )
        d.step(
            "row 0",
            "Sum(Lambda(i)/Sum(Lambda(j), (j, 1, N)), (i, 1, N)) = 1"
            " if Sum(Lambda(j), (j, 1, N)) > 0",
            "and so does the row of the outside.",
            uses=(),
        )

    d.cite(
        "(2+)",
        "Sum(mu(j)*rho(j)*plus(j, i), (j, 1, N)) = positive(i) - Lambda(i) for i in 1..N",
        "the traffic equations, which have a solution by Brouwer's theorem",
    )
    d.cite(
        "(2-)",
        "Sum(mu(j)*rho(j)*minus(j, i), (j, 1, N)) = negative(i) - lam(i) for i in 1..N",
        "the second half of them",
    )
    d.cite("load", "positive(i) = rho(i)*(mu(i) + negative(i)) for i in 1..N", "the loads in (1)")
    d.let(
        "shifted(a, b, c) = Product(rho(k)^(n(k) + KroneckerDelta(k, a) + KroneckerDelta(k, b)"
        " - KroneckerDelta(k, c))*(1 - rho(k)), (k, 1, N))",
        "With `e_0 = 0`, the product form is",
    )
    d.let("p_n = shifted(0, 0, 0)", "and")
    d.step(
        "ratios",
        "shifted(i, j, 0) = p_n*rho(i)*rho(j) and shifted(j, 0, i) = p_n*rho(j)/rho(i)"
        " for i in 1..N, j in 1..N",
        "Neighbouring states have these ratios, for `i = j` too.",
        uses=(),
    )
    d.step(
        "conservation",
        "Sum(mu(i)*rho(i)*out(i), (i, 1, N))"
        " = Sum(mu(i)*rho(i) - (positive(i) - Lambda(i)) - (negative(i) - lam(i)), (i, 1, N))",
        "Exchange the order of summation.",
        uses=["routing", "(2+)", "(2-)"],
    )
    d.step(
        "product form",
        "p_n*Sum(Lambda(i) + (mu(i) + lam(i))*Indicator(n(i) != 0), (i, 1, N))"
        " = Sum(shifted(0, 0, i)*Lambda(i)*Indicator(n(i) != 0)"
        " + shifted(i, 0, 0)*(mu(i)*out(i) + lam(i))"
        " + Sum(shifted(j, 0, i)*mu(j)*plus(j, i)*Indicator(n(i) != 0)"
        " + shifted(i, j, 0)*mu(j)*minus(j, i)"
        " + shifted(j, 0, 0)*mu(j)*minus(j, i)*Indicator(n(i) = 0), (j, 1, N)), (i, 1, N))",
        "The product form satisfies the corrected (4), whichever nodes are empty.",
        uses=["(2+)", "(2-)", "load", "conservation"],
    )
    d.cite("Foster", None, "by Foster's theorem, an irreducible chain with such a law is ergodic")
    d.step(
        "Theorem",
        "Product(Sum(rho(i)^k*(1 - rho(i)), (k, 0, oo)), (i, 1, N)) = 1",
        "The product form adds up to one, so it is the stationary law of an irreducible network.",
        uses=["product form", "Foster"],
    )

    with d.section("Jackson networks"):
        d.given("lam(i) = 0 for i in 1..N", "minus(j, i) = 0 for j in 1..N, i in 1..N")
        d.step(
            "Jackson",
            "positive(i) = mu(i)*rho(i) for i in 1..N",
            "Without negative customers, (2) becomes Jackson's linear traffic equations.",
            uses=["(2-)", "load"],
        )

for size in (1, 2, 3):
    with d.section(f"A network of {size} node{'s' * (size > 1)} in full"):
        state = declare_states(size)
        nodes = range(1, size + 1)
        d.given(f"0 < rho(i) < 1 for i in 1..{size}")
        d.cite(
            f"traffic {size}",
            f"Lambda(i) = rho(i)*(mu(i) + lam(i) + Sum(mu(j)*rho(j)*minus(j, i), (j, 1, {size})))"
            f" - Sum(mu(j)*rho(j)*plus(j, i), (j, 1, {size}))"
            f" and out(i) = 1 - Sum(plus(i, j) + minus(i, j), (j, 1, {size})) for i in 1..{size}",
            "the traffic equations (2), and the routing",
        )
        factors = (f"rho({i})^n{i}*(1 - rho({i}))" for i in nodes)
        d.let(f"p({state}) = {'*'.join(factors)}", "The product form is")
        d.step(
            f"balance {size}",
            str(g_network(size).balance_equation("p")),
            "The balance equation, generated from the events, holds in every state.",
            uses=f"traffic {size}",
        )


def sufficiency() -> Iterator[tuple[str, bool]]:
    return ((str(network), chain_is_irreducible(network)) for network in irreducible_routings(300))


def necessity() -> Iterator[tuple[str, bool]]:
    # Node 1 sends only negative customers, to node 2; nodes 2 and 3 pass customers for ever.
    network = Arcs(3, frozenset({(0, 1), (0, 2), (2, 3), (3, 2)}), frozenset({(1, 2)}))
    yield str(network), routing_is_irreducible(network) or not chain_is_irreducible(network)


with d.section("The lemma on irreducibility"):
    d.erratum(
        "Lemma",
        printed=Instances("The network is irreducible only if `S` is.", necessity, exact=True),
        corrected=Instances("The network is irreducible if `S` is.", sufficiency),
        why="Only the first half of the lemma holds. A node may be emptied by negative "
        "customers from another, which `S` does not record. Node 0 is the outside.",
    )
    d.remark(
        "The first half stays supported. It speaks of paths in a graph of any size, and claims "
        "have no words for paths. It is decided exactly on each of 300 random networks."
    )
