"""Advice in an error must itself work: each row is a refusal, its advice, and how to follow it."""

import shlex

import pytest

from symq.cli.main import run

SIMULATE = "--arrivals 30000 --seed 1 --no-exact"
PH = "eval PH/PH/1 mean_wait service=exponential(1)"
UNIFORM = "arrival=uniform(0,2) service=uniform(0,3)"
MAP = "MAP/G/inf pmf Q=[[-1,1],[2,-2]] rates=[1,4] i=1"
ADVICE = [
    (f"{PH} arrival=deterministic(2)", "use G/G/m\n", [("PH/PH/1", "G/G/m")]),
    (f"{PH} arrival=pareto(2.5,1)", "use G/G/m\n", [("PH/PH/1", "G/G/m")]),
    (f"{PH} arrival=uniform(2,2.01)", "use G/G/m\n", [("PH/PH/1", "G/G/m")]),
    (
        f"{PH} arrival=uniform(0,4)",
        "fit it with erlang_mixture(...)\n",
        [("uniform(0,4)", "erlang_mixture(uniform(0,4))")],
    ),
    (
        f"{PH} arrival=gamma(1.5,1)",
        "coxian2(...) or erlang_mixture(...)",
        [("gamma(1.5,1)", f"{fit}(gamma(1.5,1))") for fit in ("coxian2", "erlang_mixture")],
    ),
    (f"{PH} arrival=coxian2(uniform(0,4))", "use erlang_mixture", [("coxian2", "erlang_mixture")]),
    (
        f"{PH} arrival=erlang_mixture(deterministic(2))",
        "use erlang(order, order/mean)",
        [("erlang_mixture(deterministic(2))", "erlang(20,10)")],
    ),
    (f"{PH} arrival=erlang(2,4)", "give a buffer", [("mean_wait", "mean_wait buffer=3")]),
    (
        "eval M/M/c mean_wait load=2 servers=2",
        "lower the load, add servers or give a finite buffer",
        [("load=2", "load=1"), ("servers=2", "servers=3"), ("load=2", "load=2 buffer=9")],
    ),
    ("eval M/M/m mean_wait load=1 servers=2 capacity=1", "use buffer", [("capacity", "buffer")]),
    (
        "eval M/G/1 waiting_cdf x=1 arrival_rate=2 service=uniform(0,2)",
        "limit it with buffer",
        [("x=1", "x=1 buffer=2")],
    ),
    (
        "eval M/G/1 start_interval_cdf x=1 arrival_rate=2 service=uniform(0,2)",
        "lower the load\n",
        [("rate=2", "rate=0.5")],
    ),
    (
        "formula M/G/1 start_interval_cdf arrival_rate=2 service=exponential(1)",
        "lower the load\n",
        [("rate=2", "rate=0.5")],
    ),
    (
        f"eval G/G/m mean_wait {UNIFORM}",
        "simulate it with a buffer",
        [("eval", f"simulate {SIMULATE}", "mean_wait", "mean_wait buffer=1")],
    ),
    (
        f"eval G/G/m mean_wait {UNIFORM} servers=3",
        "only simulate serves",
        [("eval", f"simulate {SIMULATE}")],
    ),
    (
        "eval G/G/m start_interval_cdf x=1 arrival=exponential(1) service=uniform(0,1) servers=3",
        "give servers=1",
        [("servers=3", "servers=1")],
    ),
    ("simulate M/M/m mean_wait load=1 servers=2.5", "use eval", [("simulate", "eval")]),
    (
        "formula PH/PH/1 mean_wait arrival=erlang(2,1) service=exponential(1)",
        "use eval",
        [("formula", "eval")],
    ),
    (
        f"eval {MAP} service=pareto(2.5,1) order=3 --digits 5",
        "use order 2 or less",
        [("order=3", "order=2")],
    ),
    (
        f"formula {MAP} service=deterministic(1)",
        "add order=1",
        [("i=1", "i=1 order=1"), ("formula", "eval")],
    ),
    (
        "eval GI/M/1 mean_wait arrival_rate=1 service_rate=2",
        "arrival='gamma(1.5, 1.5)'",
        [("arrival_rate=1", "arrival='gamma(1.5, 1.5)'")],
    ),
    (
        "eval M/M/1 mean_wait load=0.5 servers=2",
        "remove it, or write c for the servers",
        [(" servers=2", ""), ("M/M/1", "M/M/c")],
    ),
    (
        "eval M/M/1/3 mean_wait load=0.5 buffer=3",
        "remove it, or use a name with three fields",
        [(" buffer=3", ""), ("M/M/1/3", "M/M/1")],
    ),
    (
        "eval M/D/1 mean_wait load=0.5 service=uniform(0,1)",
        "remove it, or write GI in that place",
        [(" service=uniform(0,1)", ""), ("M/D/1", "M/GI/1")],
    ),
    ("eval M/M/1-LCFS mean_wait load=0.5", "leave it out", [("-LCFS", "")]),
    ("eval M/M/1 mean_wait lambda=0.5", "mean 'arrival_rate'", [("lambda", "arrival_rate")]),
    ("eval M/M/c mean_wait load=0.5 c=2", "mean 'servers'", [("c=", "servers=")]),
    ("eval M/D/2 service_level load=1 x=1", "'waiting_cdf'", [("service_level", "waiting_cdf")]),
    (
        "eval M/U/1 mean_wait arrival_rate=0.5",
        "use M/G/1 with a law such as service='uniform(0, 2)'",
        [("M/U/1 mean_wait", "M/G/1 mean_wait service='uniform(0, 2)'")],
    ),
    (
        "eval PH/PH/1 mean_wait arrival=erlang(201,100) service=erlang(2,2) --digits 5",
        "use G/G/m",
        [("PH/PH/1", "G/G/m")],
    ),
]


@pytest.mark.parametrize(("line", "advice", "ways"), ADVICE)
def test_following_the_advice_works(line, advice, ways, capsys):
    assert run(shlex.split(line)) == 2
    assert advice in capsys.readouterr().err
    for way in ways:
        changed = line
        for old, new in zip(way[::2], way[1::2], strict=True):
            changed = changed.replace(old, new)
        assert run(shlex.split(changed)) == 0, capsys.readouterr().err
