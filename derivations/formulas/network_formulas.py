"""The formulas that symq gives for two nodes whose negative customers all come from outside."""

from symq import Derivation, Formula, formula
from symq.markov import Event, Process

d = Derivation(
    "The formulas of a G-network of two nodes",
    notation={"law": "P(#1, #2)"},
)
d.remark("The right side of each step that is named after a quantity is what symq formula gives.")
NODES = (1, 2)


def offered(quantity: str, **keys: str) -> Formula:
    return formula(
        "G-network",
        quantity,
        arrival_rates="[Lambda_1, Lambda_2]",
        negative_rates="[lam_1, lam_2]",
        service_rates="[mu_1, mu_2]",
        routing="[[p_11, p_12], [p_21, p_22]]",
        **keys,
    )


def events(i: int, j: int) -> list[Event]:
    """Those of node `i`, if the other is `j`. A move from `i` to `i` changes nothing."""
    fewer = {f"n{i}": f"n{i} - 1"}
    return [
        Event(f"arrival at {i}", rate=f"Lambda_{i}", then={f"n{i}": f"n{i} + 1"}),
        Event(f"negative customer at {i}", rate=f"lam_{i}", then=fewer),
        Event(f"move from {i}", rate=f"mu_{i}*p_{i}{j}", then={**fewer, f"n{j}": f"n{j} + 1"}),
        Event(f"departure from {i}", rate=f"mu_{i}*(1 - p_{i}1 - p_{i}2)", then=fewer),
    ]


d.given("n1, n2, node integer", "n1 >= 0", "n2 >= 0", "1 <= node <= 2")
d.given("0 < rho_1 < 1", "0 < rho_2 < 1")
d.cite(
    "traffic",
    " and ".join(
        f"Lambda_{i} = rho_{i}*(mu_{i} + lam_{i}) - mu_1*rho_1*p_1{i} - mu_2*rho_2*p_2{i}"
        for i in NODES
    ),
    "the traffic equations, which define the loads",
)
d.let("law(a, b) = (1 - rho_1)*rho_1^a*(1 - rho_2)*rho_2^b", "The product form")
network = Process(state={"n1": (0, "oo"), "n2": (0, "oo")}, events=[*events(1, 2), *events(2, 1)])
d.step(
    "balance", str(network.balance_equation("law")), "solves the balance equations,", uses="traffic"
)
d.step("total", "Sum(law(a, b), (a, 0, oo), (b, 0, oo)) = 1", "and adds up to one.", uses=())
d.cite("unique", None, "an irreducible chain has no other stationary law than this one")
d.given(*offered("utilization").conditions)


def prove(label: str, left: str, why: str, **keys: str) -> None:
    right = offered(label.partition(",")[0], **keys).text("sympy")
    d.step(label, f"{left} = {right}", why, uses=["traffic", "unique"])


def at_node(first: str, second: str) -> str:
    return f"Piecewise(({first}, node = 1), ({second}, True))"


prove("probability", "law(n1, n2)", "With the loads solved for,", state="[n1, n2]")
for i, count in zip(NODES, "ab", strict=True):
    d.let(
        f"U_{i} = Sum(law(a, b)*Indicator({count} > 0), (a, 0, oo), (b, 0, oo))",
        f"Node {i} is busy with the chance",
    )
    d.let(f"L_{i} = Sum(law(a, b)*{count}, (a, 0, oo), (b, 0, oo))", "and has the mean number")
prove("utilization", at_node("U_1", "U_2"), "So")
prove("mean_number", at_node("L_1", "L_2"), "and", node="node")
prove("mean_number, in all", "L_1 + L_2", "and")
prove(
    "positive_flow",
    at_node(*(f"Lambda_{i} + mu_1*U_1*p_1{i} + mu_2*U_2*p_2{i}" for i in NODES)),
    "Busy nodes send customers on, so",
)
