"""Every formula says what backs it, and the step that it names proves that very formula."""

import re
from functools import cache
from types import SimpleNamespace

import pytest
import sympy

import symq
from symq.cli.main import run
from symq.export.backing import proofs_of
from symq.models.registry import MODEL_NAMES, find_model
from symq.proof.claims.loading import BUNDLED, FORMULAS, load
from symq.proof.report.sympy_forms import Stated
from symq.syntax.statements import unquantified
from symq.syntax.symbolic import read_expression
from symq.syntax.tree import free_names

BY_MODEL = {name: proofs_of(find_model(name)) for name in MODEL_NAMES}
BY_ALGEBRA = [name for name, proofs in BY_MODEL.items() if proofs.by_algebra]
PROOFS = [SimpleNamespace(model=x, **vars(row)) for x in BY_MODEL for row in BY_MODEL[x].rows]
PROVED = [row for row in PROOFS if row.label]
DERIVATIONS = sorted({row.derivation for row in PROVED})
# What these symbols stand for makes them whole numbers, although no formula lists that.
K, NODE = sympy.symbols("K node")
COUNTS = (K >= 1, NODE >= 1, NODE <= 2, *(sympy.Contains(x, sympy.Integers) for x in (K, NODE)))


def test_every_formula_on_offer_declares_its_backing():
    declared = {(row.model, row.quantity) for row in PROOFS}
    offered = {
        (name, quantity.name)
        for name in MODEL_NAMES
        for quantity in find_model(name).quantities
        if quantity.formula
    }
    assert declared <= offered
    assert [pair for pair in offered - declared if pair[0] not in BY_ALGEBRA] == []
    assert set(FORMULAS) <= set(DERIVATIONS) <= {*FORMULAS, *BUNDLED}


@pytest.mark.parametrize("name", FORMULAS)
def test_every_step_is_proved(name):
    """`test_bundled.py` holds the same of the five papers."""
    assert [
        step.label for step in symq.check(name) if step.verdict not in ("proved", "cited")
    ] == []


def marked_lines(name, monkeypatch):
    """The lines of a derivation, if each formula that it asks for has a mark added to it."""
    calls, original = {}, symq.formula

    def marked(model, quantity, **keys):
        formula = original(model, quantity, **keys)
        calls[mark := f"mark{len(calls)}"] = (model, quantity, keys, formula)
        copy = original(formula.expression + sympy.Symbol(mark))
        copy.conditions = formula.conditions
        return copy

    with monkeypatch.context() as patch:
        patch.setattr(symq, "formula", marked)
        ((_, derivation),) = load(name)
    return derivation._lines, calls


def renaming(row, model, quantity, keys):
    """The call's names for the row's symbols, if it asks for that general formula; else None."""
    if (model, quantity) != (row.model, row.quantity):
        return None
    backing = symq.formula(model, quantity, **keys).backing
    if backing.steps[:1] != ((row.derivation, row.label),) or keys.get("name") != row.keys.get(
        "name"
    ):
        return None
    names = {}
    for key, value in keys.items():
        pattern = row.keys.get(key, key)
        if str(value) != str(pattern):
            names |= zip(entries(pattern), entries(value), strict=True)
    # Any other value than a name of its own would make the step a special case.
    is_general = all(x.is_Symbol for x in names.values()) and len({*names.values()}) == len(names)
    return names if is_general else None


def entries(value):
    return [read_expression(entry) for entry in re.findall(r"[^][,' ]+", str(value))]


@pytest.mark.parametrize("name", DERIVATIONS)
def test_each_named_step_states_the_general_formula_under_its_conditions(name, monkeypatch):
    lines, calls = marked_lines(name, monkeypatch)
    for row in (row for row in PROVED if row.derivation == name):
        line = lines[row.label]
        assert line.role == "step"
        marks = sorted(free_names(line.statement) & calls.keys())
        found = [(x, names) for x in marks if (names := renaming(row, *calls[x][:3])) is not None]
        assert found, row
        mark, names = found[0]
        for equation in unquantified(line.statement)[0].walk():
            if equation.head == "=":
                assert not all(mark in free_names(side) for side in equation.args), row
        formula = calls[mark][3]
        known = [*formula.conditions, *COUNTS, *(x.xreplace(names) for x in row.only)]
        assert assumed_beyond(line, formula, known) == [], row


def assumed_beyond(line, formula, known):
    """What the step assumes of the formula's symbols that does not follow from `known`."""
    (stated := Stated())._state(line.statement, line.scope)
    plain = {symbol: sympy.Symbol(symbol.name) for symbol in formula.symbols}
    known = tuple(x.xreplace(plain) for x in known if x.free_symbols <= {*plain, *plain.values()})
    return [
        x
        for x in stated.assumptions
        if x.free_symbols
        and x.free_symbols <= set(plain.values())
        and not x.atoms(sympy.core.function.AppliedUndef)
        and x not in known
        and not follows(x, known)
    ]


@cache
def follows(condition, known):
    return symq.prove(condition, known).verdict == "proved"


def case(text):
    """`model quantity key=value ...` as a formula."""
    model, quantity, *keys = text.split()
    return symq.formula(model, quantity, **dict(key.split("=") for key in keys))


@pytest.mark.parametrize(
    ("request_", "labels"),
    [
        ("M/M/m mean_wait arrival_rate=2 servers=2 capacity=5", ["mean_wait, finite"]),
        ("M/M/m mean_wait capacity=inf patience_rate=0", ["mean_wait, unlimited"]),
        ("M/M/m mean_wait buffer=inf patience_rate=2", ["mean_wait, patience"]),
        ("M/M/m loss_probability buffer=0 servers=2.5", ["loss_probability, fractional"]),
        ("M/M/m sojourn_quantile", ["sojourn_quantile, unlimited"]),
        ("M/M/3/10 pmf", ["pmf, finite"]),
        ("M/M/inf pmf", ["pmf, one phase", "moment, exponential", "density, exponential"]),
        ("M/G/1 mean_wait service=erlang(2,3)", ["mean_wait", "moment, gamma"]),
        ("M/G/1 pmf service=exponential(2) buffer=3", ["pmf, exponential, finite"]),
        ("M/G/1 loss_probability", ["loss_probability, finite"]),
        ("M/D/1 mean_wait", ["mean_wait", "moment, deterministic"]),
        ("G/G/m mean_wait arrival=exponential(1)", ["mean_wait"]),
        (
            "G/G/m mean_wait arrival=uniform(0,2) service=exponential(2)",
            ["mean_wait", "moment, uniform", "laplace, uniform"],
        ),
        ("law parameter law=coxian2(moments(1,3,20)) name=p", ["its moments"]),
        ("MAP/G/inf mean_number N=t", ["mean_number"]),
        ("M/M/m waiting_tail x=t load=servers/2", ["waiting_tail, finite"]),
        ("MAP/G/inf mean_number t=2", ["mean_number, at a time"]),
        (
            "G-network mean_number arrival_rates=[1,0] routing=[[0,1],[0,0]]",
            ["mean_number, in all"],
        ),
    ],
)
def test_a_variant_names_its_own_steps(request_, labels):
    backing = case(request_).backing
    assert (backing.kind, [step.label for step in backing.steps]) == ("derivation", labels)
    assert all(f"'{step.label}'" in str(backing) for step in backing.steps)


@pytest.mark.parametrize(
    "request_",
    [
        "M/M/m pmf load=0",
        "M/M/m pmf buffer=3 patience_rate=1",
        "M/M/m waiting_tail patience_rate=1",
        "M/M/m abandon_probability buffer=inf patience_rate=0",
        "M/M/m mean_wait buffer=inf servers=2.5",
        "M/G/3/3 loss_probability",
        "M/G/1 mean_wait service=pareto(1.5,1)",
        "M/G/1 waiting_cdf service=deterministic(1)",
        "M/G/1 waiting_transform s=0",
        "M/G/1 waiting_transform service=lognormal(0,1)",
        "M/G/1 number_transform z=-0.5",
        "M/G/1 start_interval_joint_cdf service=gamma(2,3)",
        "M/G/1 pmf i=buffer",
        "D/M/1 mean_wait",
        "law cdf law=exponential(1) x=-1",
        "law cdf law=hyperexponential([0.2,0.3,0.5],[1,2,3])",
        "law cdf law=from_tail(exp(-x),x)",
        "law moment law=pareto(2,1) k=3",
        "law parameter law=coxian2(gamma(1.5,1)) name=p",
        "MAP/G/inf pmf order=2",
        "MAP/G/inf pmf order=1 t=1 service=exponential(1)",
        "M/D/inf mean_number",
        "MAP/G/inf variance rates=[1,2,3] Q=[[-1,1,0],[0,-1,1],[1,0,-1]] service=exponential(1)",
    ],
)
def test_no_step_is_named_for_what_it_does_not_cover(request_):
    backing = case(request_).backing
    assert (backing.kind, backing.steps) == ("none", ())


@pytest.mark.parametrize(
    "request_",
    [
        "chain mean file=examples/tandem.toml K1=1 K2=1 of=a",
        "G-network utilization service_rates=[a]",
        "G-network utilization service_rates=[a,b] negative_routing=[[0,c],[0,0]]",
        "G-network utilization arrival_rates=[1,0] routing=[[0,0],[0,1]]",
    ],
)
def test_a_system_that_is_solved_by_itself_says_so(request_):
    backing = case(request_).backing
    assert (backing.kind, backing.steps) == ("algebra", ())


def test_a_step_that_covers_less_than_the_formula_says_how_much():
    backing = case("M/G/1 number_transform z=u").backing
    assert backing.conditions == (sympy.Symbol("u") > 0,)
    assert "for u > 0" in str(backing)
    assert case("M/G/1 number_transform z=0.5").backing.conditions == ()
    assert "for a continuous tail" in str(case("MAP/G/inf mean_number").backing)


@pytest.mark.parametrize(
    ("general", "values"),
    [
        ("M/M/m mean_sojourn load=3/2 service_rate=2", {"servers": 2, "buffer": 3}),
        ("M/M/m mean_wait load=3/2 service_rate=2", {"servers": 2, "buffer": 0}),
        ("M/G/1 pmf arrival_rate=1 service=gamma(2,3)", {"i": 3}),
        ("M/G/1 mean_wait arrival_rate=2 service=gamma(2,3) buffer=buffer", {"buffer": 3}),
        ("M/G/1 mean_number arrival_rate=2 service=gamma(2,3) buffer=buffer", {"buffer": 0}),
        ("M/G/1 losses_per_cycle arrival_rate=2 service=gamma(2,3)", {"buffer": 0}),
    ],
)
def test_small_counts_that_are_written_out_are_cases_of_the_general_formula(general, values):
    special = case(" ".join([general, *(f"{key}={value}" for key, value in values.items())]))
    assert special.backing.steps == case(general).backing.steps != ()
    assert special.expression == case(general).expression.subs(values).doit()


def test_every_target_carries_the_backing(capsys):
    formula = case("M/M/m wait_probability buffer=inf")
    assert formula.latex().splitlines()[-2] == f"% {formula.backing}"
    for target in ("mpmath", "numpy", "c"):
        text = " ".join(formula.text(target).replace("\n *", "").split())
        assert str(formula.backing) in text
        assert ("rearranges" in text) == (target != "mpmath")
    arguments = ["formula", "M/M/m", "wait_probability", "buffer=inf", "--to", "sympy"]
    assert run(arguments) == 0
    assert tuple(capsys.readouterr()) == (f"{formula.text('sympy')}\n", f"{formula.backing}\n")


def test_the_users_own_formulas_say_what_backs_them():
    assert symq.formula(sympy.Symbol("x")).backing.kind == "none"
    d = symq.Derivation("A square")
    d.step(label := "a\n\\input{b}^^M", "(x + 1)^2 = x^2 + 2*x + 1")
    formula = symq.formula(symq.check(d)[label])
    assert (formula.backing.kind, formula.backing.steps[0].label) == ("step", label)
    assert formula.latex().splitlines()[-2].startswith("% It comes from step a??input?b???M,")
