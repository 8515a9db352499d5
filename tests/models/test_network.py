"""Networks with a product form, against sums over states, the chain solver and simulation."""

import math
import random
from fractions import Fraction
from itertools import product

import mpmath
import pytest
import sympy

import symq
from symq.cli.main import run
from symq.markov import Chain, Event

INF = math.inf
CYCLE = {"demands": [1, 2], "population": 3}
ROUTED = {"routing": [[0, 1], [1, 0]], "service_rates": [1, 2]}
MIXED = {
    "routing": [
        [[0, "1/2", "1/4"], [1, 0, 0], [0, 0, 0]],
        [[0, "1/3", "2/3"], [1, 0, 0], [0, 1, 0]],
    ],
    "service_rates": [[2, 3, 1], [1, 2, 2]],
    "servers": [2, 1, "inf"],
    "population": [0, 3],
    "arrival_rates": [["1/2", 0, "1/4"], [0, 0, 0]],
}


def value(quantity, **keys):
    return symq.evaluate("network", quantity, **keys)


def exact(quantity, **keys):
    return value(quantity, **keys).fraction


def node_weight(counts, demands, servers):
    total = sum(counts)
    weight = Fraction(math.factorial(total), math.prod(min(j + 1, servers) for j in range(total)))
    return weight * math.prod(
        Fraction(d**n, math.factorial(n)) for d, n in zip(demands, counts, strict=True)
    )


def states(demands, servers, totals):
    """Each state as a row of numbers by class, with its weight. None is an open class, cut off."""
    rows = [
        product(*(range(36 if d else 1) for d in row))
        if total is None
        else [x for x in product(range(total + 1), repeat=len(row)) if sum(x) == total]
        for row, total in zip(demands, totals, strict=True)
    ]
    by_node = list(zip(*demands, strict=True))
    return {
        state: math.prod(map(node_weight, zip(*state, strict=True), by_node, servers))
        for state in product(*rows)
    }


def assert_agrees_with_the_states(demands, servers, totals, tolerance):
    keys = {"demands": demands, "servers": servers, "population": [n or 0 for n in totals]}
    keys["arrival_rates"] = [int(n is None) for n in totals]
    weights = states(demands, servers, totals)
    total = sum(weights.values())

    def check(expected, quantity, **more):
        found = value(quantity, **keys, **more)
        found = Fraction(found.text) if found.fraction is None else found.fraction
        assert abs(found - expected) <= tolerance * expected, (keys, quantity, more)

    check(total, "normalizing_constant")
    for k, job_class in product(range(len(servers)), [None, *range(1, len(totals) + 1)]):
        law, busy, where = {}, 0, {"node": k + 1, "job_class": job_class}
        for state, weight in weights.items():
            present = sum(row[k] for row in state)
            n = state[job_class - 1][k] if job_class else present
            law[n] = law.get(n, 0) + weight / total
            busy += weight / total * n / (1 if servers[k] == INF else max(present, servers[k]))
        check(sum(n * p for n, p in law.items()), "mean_number", **where)
        check(busy, "utilization", **where)
        for i in (0, 1, 4):
            check(law.get(i, 0), "pmf", i=i, **where)


@pytest.mark.parametrize("seed", range(10))
def test_closed_networks_equal_the_sums_over_their_states(seed):
    draw = random.Random(seed)
    size = draw.randint(1, 5)
    totals = [draw.randint(0, 3) for _ in range(draw.randint(1, 3 if size < 4 else 2))]
    demands = [[Fraction(draw.randint(0, 4), 3) for _ in range(size)] for _ in totals]
    for row in demands:
        row[draw.randrange(size)] += 1
    servers = [draw.choice([1, 1, 2, 3, INF]) for _ in range(size)]
    assert_agrees_with_the_states(demands, servers, totals, 0)


@pytest.mark.parametrize("servers", [1, 3, INF])
def test_open_and_closed_classes_share_a_node(servers):
    demands = [[Fraction(1, 10), 0], [Fraction(2), Fraction(3)], [Fraction(1), Fraction(1, 2)]]
    assert_agrees_with_the_states(demands, [servers, 2], [None, 2, 1], Fraction(1, 10**24))


def test_two_open_classes_share_a_node():
    demands = [[Fraction(1, 10), 0], [Fraction(1, 5), 0], [Fraction(1), Fraction(1)]]
    assert_agrees_with_the_states(demands, [2, 1], [None, None, 1], Fraction(1, 10**24))


def test_routing_agrees_with_the_chain_of_its_events():
    routing = [["1/4", "1/2", "1/4"], [1, 0, 0], ["1/3", "2/3", 0]]
    speeds = ["3*Min(n0, 2)", "2", "n2/2"]
    events = [
        Event(
            f"from {j} to {k}",
            rate=f"{routing[j][k]}*{speeds[j]}",
            when=f"n{j} > 0",
            then={f"n{j}": f"n{j} - 1", f"n{k}": f"n{k} + 1"},
        )
        for j, k in product(range(3), repeat=2)
        if j != k and routing[j][k]
    ]
    chain = Chain({"n0": 4, "n1": 0, "n2": 0}, events)
    keys = {"routing": routing, "service_rates": [3, 2, "1/2"], "servers": "[2,1,inf]"}
    keys["population"] = 4
    for k in range(3):
        number = symq.evaluate(chain, "mean", of=f"n{k}").fraction
        served = symq.evaluate(chain, "mean", of=f"Min(n{k}, 1)*{speeds[k]}").fraction
        assert exact("mean_number", node=k + 1, **keys) == number
        assert exact("throughput", node=k + 1, **keys) == served
        assert exact("mean_sojourn", node=k + 1, **keys) == number / served
    assert exact("mean_sojourn", **keys) == 4 / exact("throughput", node=1, **keys)


def test_an_open_network_is_a_set_of_queues():
    keys = {"routing": [[0, 1], ["1/2", 0]], "service_rates": [1, 3], "arrival_rates": [495, 0]}
    keys["servers"] = [1000, 400]
    queues = [
        symq.evaluate("M/M/m", "mean_number", load=load, servers=servers, digits=40).mpf
        for load, servers in ((990, 1000), (330, 400))
    ]
    with mpmath.workdps(40):
        found = symq.evaluate("Jackson", "mean_sojourn", **keys)
        assert abs(found.mpf * 495 / sum(queues) - 1) < 1e-29
    assert (exact("throughput", **keys), exact("throughput", node=2, **keys)) == (495, 990)


def test_many_customers_agree_with_mean_value_analysis():
    """With single servers it only adds, so it is sound at a high precision."""
    demands = ["1", "0.98", "0.6", "0.99", "0.3"]
    with mpmath.workdps(50):
        numbers = [0] * 5
        for n in range(1, 1001):
            times = [mpmath.mpf(d) * (1 + q) for d, q in zip(demands, numbers, strict=True)]
            numbers = [n * time / (1000 + sum(times)) for time in times]
        keys = {"demands": [*demands, 1000], "servers": [1] * 5 + [INF], "population": 1000}
        found = symq.evaluate("network", "mean_number", node="1..5", **keys)
        for result, number in zip(found, numbers, strict=True):
            assert result.guarantee == "certified"
            assert abs(result.mpf / number - 1) < 1e-29


def test_a_far_tail_of_an_open_node():
    found = value("pmf", demands="1/2", arrival_rates=1, node=1, i=10**12)
    with mpmath.workdps(40):
        assert abs(mpmath.ldexp(found.mpf, 10**12 + 1) - 1) < 1e-29


def test_nodes_that_are_left_for_good_or_never_used_stay_empty():
    routing = [[0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    keys = {"routing": routing, "service_rates": [5, 0, 1, "1/2"], "population": 3}
    assert [exact("mean_number", node=k, **keys) for k in (1, 2)] == [0, 0]
    assert exact("throughput", **keys) == exact("throughput", **CYCLE) == Fraction(7, 15)


def test_notes_tell_the_discipline_and_the_meaning_at_a_delay():
    assert "nodes 1, 2: this holds for processor sharing" in value("throughput", **MIXED).notes[0]
    assert value("throughput", **ROUTED, population=[1, 2]).notes == ()
    assert "busy servers" in value("utilization", **CYCLE, servers=[1, INF], node=2).notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"population": 1}, "either demands, or both"),
        (CYCLE | ROUTED, "either demands, or both"),
        (CYCLE | {"service_rates": [1, 1]}, "either demands, or both"),
        ({"demands": [1]}, "add population"),
        (CYCLE | {"demands": [0, 0]}, "class 1: all its demands are 0"),
        (CYCLE | {"demands": [1, -1]}, "demands has an entry below 0"),
        (CYCLE | {"demands": [[1, 2], [1, "x"]]}, "demands: entry 2: entry 2: expected a number"),
        (CYCLE | {"demands": []}, "the list is empty"),
        (CYCLE | {"servers": [1]}, "servers has length 1 and should have 2"),
        (CYCLE | {"servers": [1, 0]}, "servers: entry 2: '0' is out of range"),
        (CYCLE | {"population": [1, 1]}, "population has length 2"),
        (CYCLE | {"population": "inf"}, "add arrival_rates"),
        (CYCLE | {"arrival_rates": 1}, "a population and arrivals"),
        (CYCLE | {"node": 3}, "no node 3"),
        (CYCLE | {"job_class": 2}, "no class 2"),
        (CYCLE | {"population": 0}, "no such customer"),
        ({"demands": [[1, 1], [0, 3]], "arrival_rates": "[1/4,1/4]"}, "node 2 is unstable.* 1, 2"),
        (ROUTED | {"arrival_rates": [1, 0]}, "class 1: it is unstable.*never leave nodes 1, 2"),
        (ROUTED | {"population": 1, "routing": [[0, 1], [0.9, 0]]}, "not add up to 1 at node 2"),
        (ROUTED | {"population": 1, "routing": [[0, 1], [0, 0]]}, "not add up to 1 at node 2"),
        (ROUTED | {"population": 1, "routing": [[0.5, 0.6], [1, 0]]}, "node 1 adds up to more"),
        (ROUTED | {"population": 1, "routing": [[1, 0], [0, 1]]}, "never leads from node 1"),
        (ROUTED | {"population": 1, "service_rates": [1, 0]}, "node 2 with the service rate 0"),
        ({"demands": [[1]] * 3, "population": [999] * 3}, "1,000,000,000 population vectors"),
        (CYCLE | {"population": 10**5, "servers": [10**4, 1]}, "1,000,210,002 steps"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(symq.InputError, match=message):
        value("mean_sojourn", **keys)


@pytest.mark.parametrize("name", ["Jackson", "gordon-newell", "BCMP"])
def test_the_command_line_takes_the_other_names(name, capsys):
    assert run(["eval", name, "throughput", "demands=[1,2]", "population=1..3"]) == 0
    assert "0.46666666" in capsys.readouterr().out


def test_solving_for_a_population_servers_and_a_rate():
    def solve(quantity, name, target, **keys):
        return symq.solve("network", quantity, name, target, **keys).fraction

    assert solve("throughput", "population", "7/15", demands=[1, 2]) == 3
    assert solve("throughput", "n", 0.46, demands=[[1, 2], [1, 1]], population="[n, 0]") == 3
    keys = {"demands": [5, 1], "servers": "[c, inf]", "arrival_rates": 1}
    assert solve("mean_sojourn", "c", 7, **keys) == 7  # the waits are 2.9 and 0.81
    assert solve("mean_number", "arrival_rates", 1, demands=[2]) == Fraction(1, 4)


@pytest.mark.parametrize(
    ("keys", "numbers"),
    [
        ({"demands": "[[a,b,1],[2,0,a]]", "servers": "[2,1,inf]", "population": "[2,1]"}, {}),
        ({"demands": "[[a,b],[1,2]]", "servers": "[2,inf]", "population": "[0,2]",
          "arrival_rates": "[1,0]", "job_class": "1"}, {}),
        ({"routing": "[[a,1-a],[1,0]]", "service_rates": "[b,2]", "population": "[2]"}, {}),
        ({"demands": "[a,b,1]", "servers": "[c,1,inf]", "population": "[n]"}, {"n": 4, "c": 2}),
        ({"demands": "[a,b]", "servers": "[1,inf]", "population": "[n]"}, {"n": 3}),
        ({"demands": "[a,b]", "servers": "[c,inf]", "arrival_rates": "[2]"}, {"c": 3}),
    ],
)  # fmt: skip
def test_formulas_give_the_values(keys, numbers):
    numbers = {"a": sympy.Rational(1, 3), "b": sympy.Rational(3, 2), **numbers}
    given = {
        key: "".join(f"({numbers[x]})" if x in numbers else x for x in text.replace("inf", "oo"))
        for key, text in keys.items()
    }
    for quantity, more in [
        ("mean_sojourn", {}),
        ("mean_number", {"node": 1}),
        ("utilization", {"node": 1}),
        ("pmf", {"node": 1, "i": 3}),
        ("pmf", {"node": 2, "i": 1}),
        ("normalizing_constant", {"job_class": None}),
    ]:
        formula = symq.formula("network", quantity, **keys | more)
        assert all(condition.subs(numbers) for condition in formula.conditions)
        found = formula.function()(*(float(numbers[x.name]) for x in formula.symbols))
        assert float(found) == pytest.approx(float(value(quantity, **given | more)), rel=1e-14)


@pytest.mark.parametrize(
    ("keys", "labels"),
    [
        ({"demands": "[x,2]", "population": 3}, ["mean_number, cycle"]),
        ({"demands": "[x,y]", "population": "m", "servers": "[1,inf]"}, ["mean_number, repair"]),
        ({"demands": "[x,0]", "population": 3}, []),
        ({"demands": "[x,y]", "population": 3, "servers": [2, 1]}, []),
        ({"demands": "[x,y]", "arrival_rates": 1}, []),
        ({"demands": "[[x,y],[1,1]]", "population": [1, 1]}, []),
    ],
)
def test_a_step_is_named_only_for_what_it_proves(keys, labels):
    backing = symq.formula("network", "mean_number", node=1, **keys).backing
    assert [step.label for step in backing.steps] == labels


def test_a_formula_states_stability_and_refuses_what_is_not_small():
    rate = sympy.Symbol("r")
    assert (2 * rate < 3) in symq.formula(
        "network", "mean_number", demands=2, servers=3, arrival_rates="r"
    ).conditions
    with pytest.raises(symq.InputError, match="node 1 is unstable"):
        symq.formula("network", "mean_number", demands="[2,a]", arrival_rates=1)
    with pytest.raises(symq.InputError, match="with several classes"):
        symq.formula("network", "throughput", demands="[[a,b],[c,d]]", population="[n,1]")


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [
        ("throughput", MIXED | {"job_class": "1..2"}),
        ("mean_sojourn", MIXED | {"job_class": "1..2", "node": "1..3"}),
        ("utilization", MIXED | {"job_class": 2, "node": "1..3"}),
        ("pmf", MIXED | {"job_class": 1, "node": 1, "i": "0..2"}),
        ("mean_sojourn", {"demands": [[1, 0, 1], [1, 2, 0]], "population": [2, 0],
                          "arrival_rates": [0, 0.2], "job_class": "1..2"}),
    ],
)  # fmt: skip
def test_simulation_witnesses_the_values(quantity, keys):
    run = {"arrivals": 40_000, "seed": 1, "confidence": 0.999}
    for found in symq.simulate_grid("network", quantity, **run, **keys):
        assert found.trusted
        assert found.low <= float(found.exact) <= found.high < 1.3 * found.low
