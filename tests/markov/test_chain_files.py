import pickle

import pytest
from support import DATA

from symq import InputError, evaluate, formula
from symq.markov import Chain, Event, read_chain

TANDEM = (DATA / "cases" / "tandem.toml").read_text(encoding="utf-8")


def mean_of(folder, text, encoding="utf-8"):
    path = folder / "chain.toml"
    path.write_bytes(text.encode(encoding))
    return read_chain(path).mean("a + b").fraction


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-16"),
        ("\n", "\r", "utf-8-sig"),
        ("[parameters]", 'title = "Tandem"\n[Parameters]', "utf-8"),
        ("when", "WHEN", "utf-8"),
        (" = ", "\u00a0= ", "utf-8"),
        ('"3/2"', "1.5", "utf-8"),
        ('"3/2"', "1_5.0e-1", "utf-8"),
        ('"3/2"', '"mu2 + 1/4"', "utf-8"),
    ],
)
def test_other_spellings_give_the_same_chain(tmp_path, old, new, encoding):
    assert mean_of(tmp_path, TANDEM.replace(old, new), encoding) == mean_of(tmp_path, TANDEM)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"3/2"', "1,5", "line 7: .*decimals with a point"),
        ('"3/2"', '"1,5"', "parameter mu1: .*decimals with a point"),
        ('"3/2"', "3/2", "line 7: .*in quotes"),
        ('"3/2"', "“3/2”", "line 7: .*straight quotes"),
        ('"3/2"', "nan", "parameter mu1: .*nan"),
        ('"3/2"', "[1, 2]", "parameter mu1: expected a number"),
        ('"3/2"', "2020-01-01", "parameter mu1: expected a number"),
        ('"3/2"', "[" * 5000, "nested|TOML"),
        ("[state]", "[states]", "did you mean 'state'"),
        ("[events.arrival]", "[events]", "must be a table"),
        ('rate = "lam"', 'rates = "lam"', "event 'arrival': unknown key 'rates'"),
        ('{ a = "a + 1" }', '"a + 1"', "event 'arrival': write `then` as a table"),
        ("a = 0", "a = 0.5", "state variable a: .*whole number"),
        (TANDEM, "", "no state"),
    ],
    ids=range(14),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match="chain.toml.*(" + message + ")"):
        mean_of(tmp_path, TANDEM.replace(old, new))


BREAKDOWNS = """
[parameters]
K = 3
limit = 2
repairable = true
[expressions]
working = "busy and up"
busy = "n > 0"
load = "n + 2*busy"
crowded = "load > limit"
[state]
n = 0
up = true
[events]
arrival = { when = "n < K", rate = 1, then = { n = "n + 1" } }
service = { when = "working", rate = "load", then = { n = "n - 1" } }
flip = { when = "up or repairable", rate = "Piecewise((1/2, up), (3, true))", then.up = "not up" }
"""


def test_names_and_switches_mean_what_they_stand_for(tmp_path):
    (path := tmp_path / "named.toml").write_text(BREAKDOWNS, encoding="utf-8")
    events = [
        Event("arrival", when="n < 3", rate=1, then={"n": "n + 1"}),
        Event("service", when="n > 0 and up == 1", rate="n + 2", then={"n": "n - 1"}),
        Event("flip", rate="3 - 5*up/2", then={"up": "1 - up"}),
    ]
    plain, named = Chain({"n": 0, "up": 1}, events), pickle.loads(pickle.dumps(read_chain(path)))
    assert named.stationary() == plain.stationary()
    for short, long in [("not up", "up == 0"), ("up == False", "up == 0"), ("crowded", "n > 0")]:
        assert evaluate("chain", "probability", file=path, of=short) == plain.probability(long)
    assert named.mean("n*working") == plain.mean("n*up")
    assert named.with_parameters(repairable="false").probability("up").fraction == 0
    written = formula("chain", "probability", file=path, of="crowded and up").expression
    assert written == plain.probability("n > 0 and up == 1").fraction


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"n > 0"', '"working"', "expression (busy|working) uses"),
        ('"load > limit"', '"lod > limit"', "expression crowded: unknown name 'lod'"),
        ("crowded =", "K =", "the name K is taken"),
        ("limit = 2", 'limit = "n + 1"', "n is not constant; move limit to the expressions"),
        ('when = "working"', 'when = "load"', "no relation"),
        ('{ n = "n + 1" }', '{ n = "n = n + 1" }', "expected a number-valued"),
        (
            '"n > 0"',
            '"b0 > 0"\n' + "".join(f'b{k} = "b{k + 1}*b{k + 1}"\n' for k in range(40)),
            "long",
        ),
    ],
    ids=range(7),
)
def test_a_bad_name_is_refused_with_its_cause(tmp_path, monkeypatch, old, new, message):
    monkeypatch.setattr("symq.markov.names.MAX_OPERATIONS", 1000)
    (path := tmp_path / "named.toml").write_text(BREAKDOWNS.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_chain(path)


def test_a_second_name_for_a_parameter_is_a_number_or_a_condition():
    flip = Event("flip", when="on", rate="speed + n", then={"n": "1 - n"})
    chain = Chain({"n": 0}, [flip], {"mu": 1, "open": True}, {"speed": "mu", "on": "open"})
    assert str(chain.with_symbols().mean_formula("n")) == "mu/(2*mu + 1)"
