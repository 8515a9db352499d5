import random
from fractions import Fraction

import mpmath
import pytest
from support import assert_same_digits, expected_cases

import symq
from symq import InputError

TWO_NODES = {
    "arrival_rates": [1, 0.5],
    "negative_rates": [0.2, 0.1],
    "service_rates": [3, 2],
    "routing": [[0.1, 0.4], [0.2, 0]],
    "negative_routing": [[0.1, 0.2], [0.3, 0.05]],
}


def value(quantity, network, **keys):
    return symq.evaluate("G-network", quantity, **{**network, **keys})


def random_network(rng, size, *, density=0.6, arrivals=1):
    """Every node has arrivals, and a tenth of each row at least leaves."""
    rows = [
        [rng.randint(1, 9) * (rng.random() < density) for _ in range(2 * size)] for _ in range(size)
    ]
    rows = [[Fraction(9 * p, 10 * (sum(row) + 1)) for p in row] for row in rows]
    return {
        "arrival_rates": [Fraction(rng.randint(1, 10) * arrivals, 10) for _ in range(size)],
        "negative_rates": [Fraction(rng.choice([0, 0, 3]), 10) for _ in range(size)],
        "service_rates": [Fraction(rng.randint(10, 40), 10) for _ in range(size)],
        "routing": [row[:size] for row in rows],
        "negative_routing": [row[size:] for row in rows],
    }


def iterated_loads(network, steps):
    """The loads by plain fixed-point iteration, in which an overloaded node is always busy."""
    lists = {key: mpmath.matrix(entries) for key, entries in network.items()}
    rates, busy = lists["service_rates"], [0] * len(network["service_rates"])
    for _ in range(steps):
        output = mpmath.matrix([rate * q for rate, q in zip(rates, busy, strict=True)])
        positive = lists["arrival_rates"] + lists["routing"].T * output
        negative = lists["negative_rates"] + lists["negative_routing"].T * output
        loads = [p / (rate + n) for p, rate, n in zip(positive, rates, negative, strict=True)]
        busy = [min(load, 1) for load in loads]
    return loads


@pytest.mark.parametrize("case", expected_cases("G-network"))
def test_expected_cases_by_value_and_by_formula(case):
    keys = {key: raw for key, raw in case.items() if key not in ("model", "quantity", "value")}
    assert_same_digits(value(case["quantity"], keys), case["value"])
    with mpmath.workdps(40):
        function = symq.formula("G-network", case["quantity"], **keys).function()
        assert_same_digits(function(), case["value"])


@pytest.mark.parametrize("seed", range(30))
def test_random_networks_agree_with_iteration_or_name_an_overloaded_node(seed):
    rng = random.Random(seed)
    network = random_network(rng, rng.randint(1, 5), density=rng.random(), arrivals=1 + seed % 3)
    with mpmath.workdps(30):
        loads = iterated_loads(network, 200)
        if max(loads) >= 1:
            with pytest.raises(InputError, match="overloaded") as refusal:
                value("mean_number", network)
            assert loads[int(str(refusal.value).split()[1]) - 1] >= 1
        else:
            expected = sum(load / (1 - load) for load in loads)
            assert abs(value("mean_number", network).mpf / expected - 1) < 1e-15


@pytest.mark.parametrize(("size", "digits"), [(4, 1000), (45, 50)])
def test_flows_balance_to_every_digit(size, digits):
    network = random_network(random.Random(size), size, arrivals=Fraction(1, 2))
    q, positive, negative = (
        value(quantity, network, node=2, digits=digits)
        for quantity in ("utilization", "positive_flow", "negative_flow")
    )
    assert q.guarantee == "certified"
    with mpmath.workdps(digits + 10):
        balance = q.mpf * (negative.mpf + network["service_rates"][1]) / positive.mpf
        assert abs(balance - 1) < mpmath.mpf(10) ** -digits


def test_a_line_with_negative_customers_is_exact():
    line = {
        "arrival_rates": [1, 1, 0],
        "service_rates": [2, 2, 3],
        "routing": [[0, 0, 0], [0, 0, 1], [0, 0, 0]],
        "negative_routing": [[0, 1, 0], [0, 0, 0], [0, 0, 0]],
    }
    assert value("utilization", line, node=3).fraction == Fraction(2, 9)
    assert value("mean_number", line, node=2).fraction == Fraction(1, 2)
    assert value("negative_flow", line, node=3).fraction == 0


def test_a_long_line_whose_rationals_would_explode():
    size = 80
    network = {
        "arrival_rates": [1] * size,
        "service_rates": [2] * size,
        "routing": [[0] * size] * size,
        "negative_routing": [[0.3 * (0 < j - i < 4) for j in range(size)] for i in range(size)],
    }
    limit = (mpmath.sqrt(11.2) - 2) / 3.6  # q (2 + 1.8 q) = 1
    assert abs(value("utilization", network, node=size).mpf - limit) < 1e-14


def self_cancelling(arrival_rate):
    """One node with q (1 + q) = arrival_rate, critical at 2."""
    return {
        "arrival_rates": [arrival_rate],
        "service_rates": [1],
        "routing": [[0]],
        "negative_routing": [[1]],
    }


@pytest.mark.parametrize("gap", ["1/2", "1e-9", "1e-60", "1e-400"])
def test_stable_only_through_negative_customers_up_to_the_brink(gap):
    with mpmath.workdps(900):
        q = (mpmath.sqrt(9 - 4 * mpmath.mpf(gap)) - 1) / 2
        assert (
            abs(value("mean_number", self_cancelling(f"2 - {gap}")).mpf * (1 - q) / q - 1) < 1e-30
        )


@pytest.mark.parametrize("rate", ["2", "2 + 1e-100", "1e400"])
def test_critical_and_overloaded(rate):
    with pytest.raises(InputError, match="node 1 is overloaded"):
        value("utilization", self_cancelling(rate), node=1)


def test_a_critical_node_behind_an_irrational_one_is_never_called_stable():
    # Node 1 has q + q^2 / 2 = 1/2. Node 2 gets its load from the same q both ways, so it is 1.
    network = {
        "arrival_rates": [0.5, 1],
        "service_rates": [1, 1],
        "routing": [[0, 0.25], [0, 0]],
        "negative_routing": [[0.5, 0.25], [0, 0]],
    }
    with pytest.raises(InputError, match="overloaded at node 2, or too near"):
        value("utilization", network, node=1)


def test_nearly_closed_feedback_and_tiny_loads():
    network = {
        "arrival_rates": ["1e-81", 0],
        "service_rates": [1, 1],
        "routing": [[0, "1 - 1e-80"], [1, 0]],
        "negative_routing": [[0, "1e-80"], [0, 0]],
    }
    # To 80 digits both loads are q, with q + q^2 = 1/10.
    with mpmath.workdps(40):
        expected = (mpmath.sqrt(mpmath.mpf("1.4")) - 1) / 2
        assert abs(value("utilization", network, node=2).mpf - expected) < 1e-31
    assert_same_digits(value("utilization", self_cancelling("1e-500"), node=1), "1.0000000000e-500")


def test_irreducibility_is_reported():
    assert value("mean_number", TWO_NODES).notes == ("the routing matrix S is irreducible",)
    loop = {
        "arrival_rates": [1, 0.5, 0],
        "service_rates": [2, 3, 3],
        "routing": [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    }
    (note,) = value("mean_number", loop, negative_routing=[[0, 1, 0], [0] * 3, [0] * 3]).notes
    assert "not irreducible" in note
    assert "nodes 2, 3" in note
    with pytest.raises(InputError, match="ever leaves nodes 2, 3"):
        value("mean_number", loop)


@pytest.mark.parametrize("command", [symq.evaluate, symq.formula])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrival_rates": [1, 50]}, "node 2 is overloaded"),
        ({"routing": [[0, 0], [0.5, 0.2]]}, "probabilities of node 2"),
        ({"routing": [[0, -0.1], [0, 0]]}, "routing: node 1"),
        ({"routing": [[0, 0], [0]]}, "row of node 2"),
        ({"routing": [0, 0]}, "routing"),
        ({"service_rates": [3, 0]}, "service_rates: node 2"),
        ({"service_rates": [3, -1]}, "service_rates: node 2"),
        ({"negative_rates": [1]}, "negative_rates has length 1"),
        ({"service_rates": []}, "0 nodes"),
        ({"node": 3}, "no node 3"),
        ({"node": 0}, "node"),
    ],
)
def test_bad_networks(command, change, message):
    with pytest.raises(InputError, match=message):
        command("G-network", "utilization", **{**TWO_NODES, "node": 1, **change})


@pytest.mark.parametrize(
    "quantity", ["utilization", "positive_flow", "negative_flow", "mean_number", "probability"]
)
@pytest.mark.parametrize(
    "negative_routing", ["[[0, 0], [0, 0]]", "[[0, r], [r, 0]]", "[[0, r], [0, 0]]"]
)
def test_closed_forms_agree_with_values(quantity, negative_routing):
    place = {"state": [2, 1]} if quantity == "probability" else {"node": 2}
    network = {"routing": [[0.1, 0.3], [0.2, 0]], "negative_rates": [0, 0.1], **place}
    formula = symq.formula("G-network", quantity, negative_routing=negative_routing, **network)
    point = {"r": 0.5, "service_rates_1": 3, "service_rates_2": 2}
    for first in (0, 1, 2.2):
        point |= {"arrival_rates_1": first, "arrival_rates_2": 0.7}
        expected = value(
            quantity,
            network,
            arrival_rates=[first, 0.7],
            service_rates=[3, 2],
            negative_routing=negative_routing.replace("r", "0.5"),
        )
        arguments = [point[symbol.name] for symbol in formula.symbols]
        assert formula.function("numpy")(*arguments) == pytest.approx(float(expected), 1e-13, 0)


def test_a_closed_form_knows_when_the_network_is_overloaded():
    formula = symq.formula("G-network", "utilization", **self_cancelling("a"))
    with pytest.raises(ValueError, match="domain"):
        formula.function()(2.1)
    assert not all(condition.subs("a", 3) for condition in formula.conditions)


def test_no_closed_form_is_said_plainly():
    with pytest.raises(InputError, match="no closed form for the traffic equations of nodes 1, 2"):
        symq.formula("G-network", "mean_number", **{**TWO_NODES, "arrival_rates": "[a, b]"})


def events_of(network, limit):
    """The network as a chain file, in which a node that holds `limit` customers takes no more."""
    nodes = range(len(network["service_rates"]))
    events = []
    for i in nodes:
        rate, busy, leave = network["service_rates"][i], f"n{i} > 0", f'n{i} = "n{i} - 1"'
        positive, negative = network["routing"][i], network["negative_routing"][i]
        events += [
            (f"n{i} < {limit}", network["arrival_rates"][i], f'n{i} = "n{i} + 1"'),
            (busy, network["negative_rates"][i], leave),
            (busy, f"{rate} * (1 - {' - '.join(map(str, positive + negative))})", leave),
            (busy, f"{rate} * {negative[i]}", f'n{i} = "max(n{i} - 2, 0)"'),
        ]
        for j in set(nodes) - {i}:
            events += [
                (busy, f"{rate} * {positive[j]}", f'{leave}, n{j} = "min(n{j} + 1, {limit})"'),
                (busy, f"{rate} * {negative[j]}", f'{leave}, n{j} = "max(n{j} - 1, 0)"'),
            ]
    tables = (
        f'[events.e{number}]\nwhen = "{when}"\nrate = "{rate}"\nthen = {{ {then} }}'
        for number, (when, rate, then) in enumerate(events)
    )
    return "\n".join(["[state]", *(f"n{i} = 0" for i in nodes), *tables])


def test_a_truncated_chain_approaches_the_product_form(tmp_path):
    file = tmp_path / "network.toml"
    wanted = [
        ("probability", "n0 == 0 and n1 == 1", value("probability", TWO_NODES, state=[0, 1])),
        ("probability", "n0 > 0", value("utilization", TWO_NODES, node=1)),
        ("mean", "n0 + n1", value("mean_number", TWO_NODES)),
    ]
    for limit in (6, 12):
        file.write_text(events_of(TWO_NODES, limit))
        for quantity, of, product_form in wanted:
            truncated = symq.evaluate("chain", quantity, file=file, of=of)
            assert abs(truncated.mpf - product_form.mpf) < limit * 0.4**limit


def test_a_node_behind_an_overloaded_one_is_not_blamed():
    # Node 1 serves at most 1 of the 3 that arrive, which leaves node 2 half idle.
    network = {"arrival_rates": [3, 0], "service_rates": [1, 2], "routing": [[0, 1], [0.1, 0]]}
    with pytest.raises(InputError, match=r"^node 1 is overloaded: "):
        value("utilization", network, node=1)


def _matrix(entries):
    return [[entries.get((i, j), 0) for j in range(1, 7)] for i in range(1, 7)]


# Signals alone reach node 3, nodes 4 and 5 feed only each other, and node 6 does not serve.
PARTLY_EMPTY = {
    "arrival_rates": [1, 0.5, 0, 0, 0, 0.2],
    "negative_rates": [0, 0, 0.3, 0, 0, 1],
    "service_rates": [3, 2, 1, 1, 1, 0],
    "routing": _matrix({(3, 1): 0.5, (4, 5): 1, (5, 4): 1, (6, 3): 1}),
    "negative_routing": _matrix({(1, 2): 0.5, (1, 3): 0.25, (2, 1): 0.5, (3, 2): 0.5}),
}


@pytest.mark.parametrize(
    ("quantity", "keys", "is_zero"),
    [
        *(("utilization", {"node": node}, node in (3, 4, 5)) for node in range(1, 7)),
        ("positive_flow", {"node": 3}, True),
        ("negative_flow", {"node": 3}, False),
        ("mean_number", {"node": 4}, True),
        ("mean_number", {}, False),
        ("probability", {"state": [1, 0, 0, 0, 0, 0]}, False),
        ("probability", {"state": [1, 0, 1, 0, 0, 0]}, True),
    ],
)
def test_unreached_nodes_stay_empty_by_value_formula_and_simulation(quantity, keys, is_zero):
    found = value(quantity, PARTLY_EMPTY, **keys)
    assert (found.text, found.guarantee) == ("0", "exact") if is_zero else found.mpf > 0
    assert "no customer reaches nodes 3, 4, 5" in found.notes[0]
    for rate, point in ((3, {}), ("mu", {"mu": 3})):
        network = {**PARTLY_EMPTY, "service_rates": [rate, 2, 1, 1, 1, 0], **keys}
        function = symq.formula("G-network", quantity, **network).function()
        assert abs(function(**point) - found.mpf) < 1e-14
    run = symq.simulate("G-network", quantity, arrivals=20_000, seed=1, **PARTLY_EMPTY, **keys)
    assert abs(run.estimate - found.mpf) <= 2 * run.half_width
    assert not run.warnings


@pytest.mark.parametrize("seed", range(20))
def test_networks_with_few_entrances_agree_with_iteration(seed):
    rng = random.Random(seed)
    network = random_network(rng, 5, density=0.3, arrivals=Fraction(1, 4))
    network["arrival_rates"] = [rate * (rng.random() < 0.3) for rate in network["arrival_rates"]]
    for node, load in enumerate(iterated_loads(network, 250), 1):
        assert abs(value("utilization", network, node=node).mpf - load) <= 1e-10 * load
