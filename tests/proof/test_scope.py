"""Names mean what they seem to: bound variables, abbreviations, columns and built-in functions."""

import random

import pytest

import symq
from symq import Derivation, Rounded
from symq.cli.main import run
from symq.syntax.parser import parse
from symq.syntax.scoping import Namespace
from symq.syntax.tree import bound_name, free_names, name, outer_args, rebound, substitute
from symq.syntax.vocabulary import checked_condition


def verdicts(given, lets, statements):
    d = Derivation("scope")
    d.given(given)
    for definition in lets:
        d.let(definition)
    for index, statement in enumerate(statements):
        d.step(str(index), statement)
    return [step.verdict for step in symq.check(d)]


ERLANG = "B(a, m) = a^m/m!/Sum(a^k/k!, (k, 0, m))"


@pytest.mark.parametrize(
    ("given", "lets", "true", "false"),
    [
        (
            "lam > 0, k > 0",
            ["load = k*lam", ERLANG],
            "B(load, 1) = load/(1 + load)",
            "B(load, 1) = load/(1 + lam)",
        ),
        (
            "0 < lam < 1, mu > 3",
            ["rho = lam/mu", "L(lam) = rho/(1 - rho)"],
            "L(1) = 1/(mu - 1)",
            "L(1) = L(2)",
        ),
        ("0 < lam < mu", ["rho = lam/mu", "P = 1 - rho", "G(rho) = P"], "G(3) = -2", "G(3) = P"),
        ("", ["f(x) = x + n", "g(n) = f(1)"], "g(2) = 3", "g(2) = 1 + n"),
        ("", ["f(x) = x + n", "g(x) = f(2*x)"], "g(n) = 3*n", "g(n) = 4*n"),
        ("", ["a = 3*x", "D(c) = Derivative(c*x, x)"], "D(a) = 3*x", "D(a) = 6*x"),
        ("", ["a = t", "J(c) = Integral(c, (t, 0, 1))"], "J(a) = t", "J(a) = 1/2"),
        ("", ["w = 2^k"], "Sum(w, (k, 0, 2)) = 7", "Sum(w, (k, 0, 2)) = 3*w"),
        ("", ["γ(s) = 1/(1 + s)"], "Γ(3) = 2", "Γ(3) = 1/4"),
        ("", ["log(s) = s"], "ln(1) + log(2) = 2", "ln(2) = 2"),
        ("", ["factorial(s) = s", "Mod(a, b) = 7"], "3! + 5 % 3 = 8", "3! = factorial(3)"),
        ("", ["Abs(s) = s"], "abs(-1) = -Abs(-1)", "abs(-1) = -1"),
    ],
)
def test_a_name_is_never_captured(given, lets, true, false):
    assert verdicts(given, lets, [true, false]) == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("lets", "statement"),
    [
        (["f(x) = k*x"], "Sum(f(k), (k, 1, 3)) = 14"),
        (["load = k*lam"], "load/Sum(load^k/k!, (k, 0, 1)) = load/(1 + lam)"),
    ],
)
def test_an_index_that_hides_an_assumed_variable_is_refused(lets, statement):
    with pytest.raises(symq.InputError, match="the k inside"):
        verdicts("k > 0, lam > 0", lets, [statement])


def test_a_column_reaches_into_abbreviations_and_hides_its_namesake():
    d = Derivation("columns")
    d.let("m = 2")
    d.let("rho = lam/m")
    d.table("T", "1/m", ["m"], [(5, "0.500"), (4, "0.250")])
    d.table("U", "rho", ["lam", "m"], [(1, 4, "0.25"), (1, 4.0, "0.50")])
    assert [step.verdict for step in symq.check(d)] == ["refuted", "proved", "proved", "refuted"]


@pytest.mark.parametrize("value", ["0.5 + sqrt(-0.0001)", "0.5 + I*1e-60"])
def test_a_complex_value_rounds_to_nothing(value):
    d = Derivation("complex")
    d.step("a", Rounded(value, "0.5"))
    assert symq.check(d)["a"].verdict == "refuted"


@pytest.mark.parametrize(
    ("example", "statement"),
    [
        ("f(x) = X", "E[f(1)*X] = f(1)*E[X]"),
        ("f(x) = k*x", "Sum(f(1), (k, 1, 3)) = 3*f(1)"),
        ("f(x) = t", "Derivative(f(1)*t, t) = f(1)"),
    ],
)
def test_an_example_is_one_fixed_function(example, statement):
    d = Derivation("example")
    d.given("f function", "X random", "E[X^2] < oo")
    d.example(example)
    d.step("true", statement)
    assert symq.check(d)["true"].verdict == "proved"


def test_verbose_writes_the_abbreviations_out(tmp_path, capsys):
    path = tmp_path / "mine.py"
    path.write_text(
        "import symq\nd = symq.Derivation('t')\nd.let('rho = lam/mu')\nd.let('L(lam) = rho')\n"
        "d.step('a', 'L(1)*mu = 1 if mu > 0')"
    )
    assert run(["check", str(path), "-v"]) == 0
    assert "written out: 1/mu*mu = 1 if mu > 0" in capsys.readouterr().out


LETTERS = ["x", "y", "k"]
BINDERS = [
    "Sum({body}, ({v}, 0, 2))",
    "Product({body}, ({v}, 1, 2))",
    "Integral({body}, ({v}, 0, {w}))",
    "Subs({body}, {v}, {w} + 1)",
    "Limit({body}, {v}, {w})",
    "Derivative({body}, {v})",
]


def expression(rng, depth, leaves):
    if depth == 0:
        return rng.choice(leaves)
    body = f"({expression(rng, depth - 1, leaves)} {rng.choice('+*')} {rng.choice(leaves)})"
    return rng.choice(BINDERS).format(body=body, v=rng.choice(LETTERS), w=rng.choice(LETTERS))


def renamed(node, fresh):
    """With a new name for each bound variable, by plain substitution."""
    node = node.with_args(*(renamed(arg, fresh) for arg in node.args))
    if (variable := bound_name(node)) is None:
        return node
    new = next(fresh)
    return rebound(node, substitute(node.args[0], {variable: name(new)}), new, outer_args(node))


@pytest.mark.parametrize("seed", range(25))
def test_renaming_a_bound_name_changes_no_verdict(seed):
    rng = random.Random(seed)
    left = expression(rng, 2, [*LETTERS, "2"])
    same = renamed(parse(left), (f"v{i}" for i in range(99)))
    assert free_names(same) == free_names(parse(left))
    claims = [f"{left} = {same}", f"{left} = {same} + 1"]
    assert [symq.prove(claim, timeout=60).verdict for claim in claims] == ["proved", "refuted"]


@pytest.mark.parametrize("seed", range(25))
def test_writing_an_abbreviation_out_by_hand_changes_no_verdict(seed):
    """By hand, the body gets bound names of its own, and then the argument is put in."""
    rng = random.Random(seed)
    short, parameter = f"({rng.choice(LETTERS)}^2 + {rng.choice(LETTERS)})", rng.choice(LETTERS)
    body, argument = expression(rng, 2, [*LETTERS, "A"]), rng.choice(["A", "A + x", "k", "2*y"])
    safe = renamed(parse(body.replace("A", short)), (f"v{i}" for i in range(99)))
    by_hand = f"Subs({safe}, {parameter}, {argument.replace('A', short)})"
    statements = [f"F({argument}) = {by_hand}", f"F({argument}) = {by_hand} + 1"]
    lets = [f"A = {short}", f"F({parameter}) = {body}"]
    assert verdicts("", lets, statements) == ["proved", "refuted"]


def test_no_binder_keeps_the_name_of_a_variable_in_its_range():
    tree = Namespace().resolve(checked_condition(parse("Sum(x, (x, 0, floor(x))) = 0")))
    assert str(tree) == "Sum(x_1, (x_1, 0, floor(x))) = 0"
