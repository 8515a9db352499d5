import json
import math
import random
import shlex
from fractions import Fraction
from itertools import pairwise, product

import mpmath
import pytest
from flint import fmpq

import symq
from symq import InputError, PrecisionError
from symq.cli.main import run
from symq.markov import Chain, Event
from symq.models.registry import find_model
from symq.models.solving import curve, monotonicity
from symq.numeric.bracketing import simplest_between

QUEUE = Chain(
    {"n": 0},
    [
        Event("in", when="n < K", rate="lam", then={"n": "n + 1"}),
        Event("out", when="n > 0", rate="min(n, c)*mu", then={"n": "n - 1"}),
    ],
    {"K": 3, "c": 1, "lam": 1, "mu": 2},
)


def erlang_b(load, servers):
    loss = Fraction(1)
    for k in range(1, servers + 1):
        loss = load * loss / (k + load * loss)
    return loss


def erlang_c(load, servers):
    loss = erlang_b(load, servers)
    return servers * loss / (servers - load + load * loss)


@pytest.mark.parametrize("seed", range(6))
def test_staffing_is_the_least_count_and_ties_are_exact(seed):
    draw = random.Random(seed)
    load = Fraction(draw.randint(1, 15 * 4**seed), 10)
    for name, quantity, exact in [
        ("Erlang B", "loss_probability", erlang_b),
        ("Erlang C", "wait_probability", erlang_c),
    ]:
        servers = math.floor(load) + draw.randint(2, 30)
        tie = exact(load, servers)
        hair = tie / 10**40
        targets = [tie, tie + hair, tie - hair]
        found = symq.solve(name, quantity, "servers", targets, load=load)
        assert [value.text for value in found] == [str(servers + more) for more in (0, 0, 1)]
        assert {value.guarantee for value in found} == {"exact"}


def test_staffing_of_a_large_load_against_the_recurrence():
    load, loss, servers = 50_000, 1.0, 0
    while servers <= load or servers * loss / (servers - load + load * loss) > 0.2:
        servers += 1
        loss = load * loss / (servers + load * loss)
    assert symq.solve("M/M/m", "wait_probability", "servers", 0.2, load=load, digits=2) == servers


def test_a_target_that_the_least_stable_count_passes():
    found = symq.solve("M/M/m", "mean_wait", "servers", 100, load=10)
    assert (found.text, "already" in found.notes[0]) == ("11", True)


@pytest.mark.parametrize(
    ("model", "quantity", "key", "target", "keys", "root"),
    [
        ("M/M/1", "mean_number", "load", "1e50", {}, lambda: 1 - 1 / (1 + mpmath.mpf(10) ** 50)),
        ("M/M/2", "wait_probability", "load", "1/2", {}, lambda: (1 + mpmath.sqrt(17)) / 4),
        ("M/M/2/2", "loss_probability", "load", "1e-400", {}, lambda: mpmath.sqrt("2e-400")),
        ("M/M/2", "waiting_cdf", "x", "0.99", {"load": 1}, lambda: mpmath.log(mpmath.mpf(100) / 3)),
        ("D/M/1", "mean_wait", "load", 1, {}, lambda: 1 / mpmath.log(4)),
        ("M/M/inf", "mean_number", "t", 1, {"load": 2}, lambda: mpmath.log(2)),
        ("law", "laplace", "s", "1/2", {"law": "deterministic(1)"}, lambda: mpmath.log(2)),
        (
            "M/G/1",
            "mean_wait",
            "r",
            "3/4",
            {"arrival_rate": 1, "service": "gamma(2, r)"},
            lambda: 1 + mpmath.sqrt(5),
        ),
        (QUEUE, "hitting_probability", "t", "1/2", {"of": "n == 1"}, lambda: mpmath.log(2)),
    ],
)
def test_real_keys_against_closed_forms(model, quantity, key, target, keys, root):
    found = symq.solve(model, quantity, key, target, digits=40, **keys)
    low, high = found.interval
    with mpmath.workdps(70):
        expected = root()
        assert abs(mpmath.mpf(found.text) / expected - 1) < 1e-39
        assert mpmath.mpf(low.numerator) / low.denominator <= expected * (1 + 1e-65 * expected)
        assert expected * (1 - mpmath.mpf("1e-65")) <= mpmath.mpf(high.numerator) / high.denominator


@pytest.mark.parametrize("load", ["203/50", "1", "1/3", "123456789/1000000007", "0"])
def test_a_fraction_that_hits_the_target_is_exact(load):
    target = erlang_b(Fraction(load), 3)
    found = symq.solve("M/M/3/3", "loss_probability", "load", target, digits=3)
    assert found.fraction == Fraction(load)


def test_a_root_that_a_ball_cannot_tell_from_a_round_number():
    median = symq.solve("law", "cdf", "x", "1/2", law="lognormal(0, 1)", digits=10)
    keys = {"arrival_rate": 1, "service": "weibull(1/2, b)", "digits": 10}
    scale = symq.solve("M/G/inf", "mean_number", "b", 4, **keys)
    assert (median.text, scale.text) == ("1.000000000", "2.000000000")


def test_the_kind_of_number():
    assert symq.solve(QUEUE, "probability", "K", "1/31", of="n == K").text == "4"
    assert symq.solve(QUEUE, "mean", "c", "0.6", of="n").text == "2"
    assert symq.solve(QUEUE, "probability", "mu", "1/40", of="n == K").fraction == 3
    assert symq.solve("M/M/1", "mean_number", "service_rate", 2, arrival_rate=5, whole=True) == 8
    servers = symq.solve("Erlang B", "loss_probability", "servers", 0.01, load=10, whole=False)
    loss = symq.evaluate("Erlang B", "loss_probability", load=10, servers=servers)
    assert 17 < servers < 18
    assert abs(loss - Fraction(1, 100)) < 1e-29


def test_a_bracket_may_be_negative():
    keys = {"law": "lognormal(m, 1)", "k": 1, "between": (-3, 3)}
    assert float(symq.solve("law", "moment", "m", 0.5, **keys)) == pytest.approx(-0.5 - math.log(2))


def test_an_estimated_quantity_gives_an_estimated_key():
    found = symq.solve("law", "tail", "x", "1/8", law="from_tail(1/(1 + x)^3, x)", digits=5)
    assert (found.text, found.guarantee) == ("1.0000", "estimated")


def test_a_jump_is_noted():
    found = symq.solve("law", "cdf", "x", 0.5, law="deterministic(3)", digits=5)
    assert (found.text, "jump" in found.notes[0]) == ("3.0000", True)
    assert not symq.solve("law", "cdf", "x", 0.5, law="gamma(1e6, 1)", digits=3).notes


@pytest.mark.parametrize(
    ("quantity", "key", "target", "keys", "said"),
    [
        ("wait_probability", "load", 2, {}, "from 0 at load=0 to 1 as load nears 2;"),
        ("wait_probability", "load", 1, {}, "only tends"),
        ("loss_probability", "buffer", 0.4, {"load": 4}, "from 0.615385 at buffer=0 to 0.5 "),
        ("loss_probability", "buffer", 0.5, {"load": 4}, "only tends"),
        ("waiting_cdf", "x", 0.5, {"load": 1}, "from 0.666667 at x=0 to 1 "),
        ("mean_wait", "load", 9, {"between": "0..1"}, "in this bracket.* 0.333333 at load=1"),
        ("loss_probability", "load", 0.1, {}, "stays at 0"),
        ("pmf", "load", 0.9, {"i": 1}, "not monotone.* to 0.34314"),
        ("mean_wait", "load", 1, {"load": 1}, "takes no value"),
        ("mean_wait", "lode", 1, {}, "did you mean 'load'"),
        ("mean_wait", "service_rate", 1, {}, "load is missing"),
        ("mean_wait", "load", 1, {"between": (2, 1)}, "lower end first"),
        ("mean_wait", "load", 1, {"between": "1"}, "two ends"),
        ("mean_wait", "load", "80%", {}, "target: .*percentage"),
    ],
)
def test_what_cannot_be_met_says_why(quantity, key, target, keys, said):
    with pytest.raises(InputError, match=said):
        symq.solve("M/M/m", quantity, key, target, servers=2, **keys)


@pytest.mark.parametrize("target", ["0.1", "0.224"])  # the peak, 0.22404, lies off the first grid
def test_a_turn_is_refused_and_the_brackets_advised_work(target):
    question = "M/M/40", "pmf", "load", target
    with pytest.raises(InputError, match="not monotone") as refusal:
        symq.solve(*question, i=3)
    brackets = [word.rstrip(";") for word in str(refusal.value).split() if word[0].isdigit()]
    roots = [symq.solve(*question, i=3, between=bracket) for bracket in brackets]
    assert len(roots) == 2
    assert roots[0] < 3 < roots[1]
    for root in roots:
        assert "monotone" in root.notes[0]
        assert float(root**3 * mpmath.exp(-root) / 6) == pytest.approx(float(target), 1e-14)


def test_a_turn_between_the_doubling_steps_is_seen():
    walk = Chain(
        {"n": "first"},
        [
            Event("rise", when="0 < n < 10", rate=1, then={"n": "n + 1"}),
            Event("fall", when="0 < n < 10", rate=2, then={"n": "n - 1"}),
        ],
        {"first": 3},
    )
    with pytest.raises(InputError, match="turning near first=7"):
        symq.solve(walk, "hitting_time", "first", 4, of="n == 0 or n == 10", whole=True)


@pytest.mark.parametrize(
    ("quantity", "target", "keys", "said"),
    [
        ("wait_probability", 80, {}, "from 0 to 1"),
        ("service_level", -1, {"x": 1}, "from 0 to 1"),
        ("service_level", 1, {"x": 0.1}, "to nearly 1 at .* only tends"),
    ],
)
def test_staffing_that_cannot_be_met(quantity, target, keys, said):
    with pytest.raises(InputError, match=said):
        symq.solve("M/M/c", quantity, "servers", target, load=10, **keys)


def test_a_quantity_that_stays_on_the_target_meets_it_at_once(monkeypatch):
    monkeypatch.setattr(curve, "_SPARE_SECONDS", -1e9)
    assert symq.solve("M/M/c+M", "mean_number", "servers", 5, load=5, patience_rate=1).text == "1"


def test_the_refusal_that_stands_at_every_point_is_the_one_given():
    laws = {"arrival": "uniform(1, 2)", "service": "lognormal(1, 1)"}
    with pytest.raises(InputError, match="only simulate"):
        symq.solve("G/G/m", "mean_wait", "servers", 1, **laws)
    with pytest.raises(InputError, match="x is missing"):
        symq.solve("M/M/m", "service_level", "servers", 0.8, load=50)


def test_an_answer_needs_no_spare_time(monkeypatch):
    monkeypatch.setattr(curve, "_SPARE_SECONDS", -1e9)
    assert symq.solve(QUEUE, "probability", "K", "1e-9", of="n == K").text == "29"
    assert symq.solve("M/M/1", "mean_number", "load", 999).fraction == Fraction(999, 1000)


def test_the_time_limit_is_for_the_whole_search():
    keys = {"arrival_rate": 0.6, "service": "lognormal(0, 1)", "time_limit": 0.05}
    with pytest.raises(PrecisionError, match="not finished"):
        symq.solve("M/G/1", "loss_probability", "buffer", "1e-900", **keys)


GRIDS = {
    "load": ["1/4", 1, 3, 9],
    "arrival_rate": ["1/4", 1, 3, 9],
    "service_rate": ["1/3", 1, 4],
    "servers": [1, 2, 3, 5],
    "patience_rate": ["1/9", 1, 20],
    "buffer": [0, 1, 4],
    "capacity": [3, 4, 7],
}


@pytest.mark.parametrize("key", GRIDS)
def test_what_is_declared_monotone_is(key):
    model, moves = find_model("M/M/m"), 0
    rooms = [{}] if key in ("buffer", "capacity") else [{}, {"buffer": 2}, {"capacity": 5}]
    for room, patience, rate in product(rooms, [0, 20], ["1/2", 6]):
        keys = {"arrival_rate": rate, "servers": 2, "patience_rate": patience, **room}
        keys.pop("arrival_rate" if key == "load" else key, None)
        for quantity in (
            q for q in model.quantities if q.name != "pmf" and "quantile" not in q.name
        ):
            arguments = {own.name: "1/2" for own in quantity.arguments if own.name != "t"}
            case = {"model": "M/M/m", "quantity": quantity.name, **keys, **arguments}
            results = [
                r for r in symq.evaluate_cases(case | {key: GRIDS[key]}, digits=9) if r.value
            ]
            if not results:
                continue
            system = model.system(keys | {key: results[0].case[key]})
            if way := monotonicity.in_parameter("M/M/m", quantity.name, key, system, keys):
                steps = [float(b.value) - float(a.value) for a, b in pairwise(results)]
                assert all(way * step > -1e-12 for step in steps), case
                moves += any(steps)
    assert moves > 10


def test_the_simplest_fraction():
    assert simplest_between(fmpq(314, 100), fmpq(3143, 1000)) == fmpq(22, 7)
    assert simplest_between(fmpq(-34, 100), fmpq(-33, 100)) == fmpq(-1, 3)
    assert simplest_between(fmpq(5, 2), fmpq(3)) == 3


def test_the_command(capsys):
    line = "solve erlang-b loss_probability load=1..2 --for Servers --target 0.2 --format jsonl"
    assert run(shlex.split(line)) == 0
    rows = [json.loads(row) for row in capsys.readouterr().out.splitlines()]
    assert [(row["load"], row["for"], row["value"]) for row in rows] == [
        (1, "servers", "2"),
        (2, "servers", "4"),
    ]
    assert run(shlex.split("solve M/M/2 wait_probability --for load --target 0.5..1.5 -j 2")) == 2
    output, errors = capsys.readouterr()
    assert "1.28077640640441" in output
    assert "not met" in errors
    assert run(shlex.split("solve M/M/2 mean_wait load=1 --for servers --target 1")) == 2
    assert "sets servers" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "quantity", "keys", "says"),
    [
        # Nobody waits with 5 servers, but 3 would meet the target.
        ("G/G/m", "wait_probability", {"arrival": "uniform(1, 2)", "service": "uniform(1, 5)"},
         "at servers=4: .* only simulate"),
        ("G/G/m", "wait_probability", {"arrival": "erlang(2, 2)", "service": "gamma(1.5, 2)"},
         "at servers=2: .* only simulate"),
        ("M/D/c", "waiting_tail", {"load": 2500, "x": 0.1}, "reach 2,000 servers"),
    ],
)  # fmt: skip
def test_the_end_of_a_method_is_not_the_end_of_the_search(model, quantity, keys, says):
    with pytest.raises(InputError, match=says):
        symq.solve(model, quantity, "servers", 0.2, **keys)


def test_a_quantile_that_comes_to_rest_on_the_target():
    """A sojourn is one service exactly for those who do not wait."""
    waits = symq.evaluate("M/D/c", "wait_probability", load=20, servers=[26, 27])
    assert waits[0] > 0.1 > waits[1]
    assert symq.solve("M/D/c", "sojourn_quantile", "servers", 1, p=0.9, load=20, digits=3) == 27


@pytest.mark.parametrize("between", ["-1..1", "-3..0"])
@pytest.mark.parametrize(("quantity", "target"), [("waiting_cdf", 0.3), ("waiting_tail", 0.8)])
def test_the_jump_of_a_wait_at_zero(quantity, target, between):
    found = symq.solve("M/M/1", quantity, "x", target, load=0.5, between=between)
    assert found.fraction == 0
    assert "jumps past the target" in found.notes[0]


def test_a_target_that_is_met_at_zero_inside_a_bracket():
    found = symq.solve("M/M/1", "waiting_cdf", "x", 0.5, load=0.5, between="-1..1")
    assert (found.fraction, found.notes) == (0, ())


def test_a_jump_that_cannot_be_told_from_zero_is_described():
    with pytest.raises(PrecisionError, match=r"from 0 at p=0 to 1 at .* jumps past the target"):
        symq.solve("M/D/1", "sojourn_quantile", "p", 0.3, load=0.5, between="0..0.4")
