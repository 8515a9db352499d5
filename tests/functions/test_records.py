"""Each fact in each record, against mpmath at seeded points."""

import subprocess
import sys
from fractions import Fraction
from functools import cache
from random import Random

import mpmath
import pytest
import sympy
from flint import acb

from symq import clock
from symq.functions import TABLE
from symq.numeric.precision import to_mpf, working_precision
from symq.proof.trusted.pointwise import decide_at, enclose
from symq.proof.trusted.terms import records
from symq.syntax.from_sympy import from_sympy
from symq.syntax.parser import parse
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import RELATION_SIGNS, Node, call, name, number
from symq.syntax.vocabulary import checked_expression, record_formula

TINY = mpmath.mpf(10) ** -20
SPECIAL = [Fraction(n, 2) for n in (-6, -4, -2, -1, 0, 0, 1, 2, 2, 4, 6)]
MPMATH = {
    "Abs": abs,
    "ceiling": mpmath.ceil,
    "conjugate": mpmath.conj,
    "Mod": lambda a, x: a - x * mpmath.floor(a / x),
    "KroneckerDelta": lambda a, x: mpmath.mpf(a == x),
    "LambertW": mpmath.lambertw,
    "lowergamma": lambda a, x: mpmath.gamma(a) - mpmath.gammainc(a, x),
    "uppergamma": mpmath.gammainc,
}


def having(*fields):
    chosen = [key for key, record in TABLE.items() if any(getattr(record, x) for x in fields)]
    return pytest.mark.parametrize("record", [TABLE[key] for key in chosen], ids=chosen)


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(130):
        yield


def reference(record, *args):
    if record.upper is not None:
        return mpmath.hyper(*record.lists(list(args)), zeroprec=400)
    if record.name == "besseli" and mpmath.isint(args[0]):  # mpmath is lost at negative orders
        return mpmath.besseli(abs(args[0]), args[1])
    return (MPMATH.get(record.name) or getattr(mpmath, record.name))(*args)


def value(node, names):
    """By mpmath alone."""
    args = node.args
    if node.head == "number":
        return to_number(node.value)
    if node.head == "name":
        return {"pi": mpmath.pi, "oo": mpmath.inf, "True": True, **names}[node.text]
    if node.head in ("and", "or"):
        return (all if node.head == "and" else any)(value(arg, names) for arg in args)
    if node.is_call("Sum", "Integral"):
        index, (low, high) = args[1].args[0].text, (value(x, names) for x in args[1].args[1:])

        def body(t):
            return value(args[0], {**names, index: mpmath.mpf(t)})

        if node.text == "Sum":
            return mpmath.fsum(map(body, range(int(low), int(min(high, 150)) + 1)))
        return mpmath.quad(body, [low, low + 1, high])
    values = [value(arg, names) for arg in args]
    if node.head == "call":
        return values[0] if node.text == "Indicator" else reference(TABLE[node.text], *values)
    a, b = values[0], values[-1]
    if node.head in RELATION_SIGNS:
        return (0 if abs(a - b) < TINY else mpmath.sign(a - b)) in RELATION_SIGNS[node.head]
    if node.head in ("/", "^"):
        return a / b if node.head == "/" else a**b
    return {"neg": -a, "+": a + b, "-": a - b, "*": a * b}[node.head]


def to_number(x):
    return mpmath.mpf(x.numerator) / x.denominator


def at(text, names):
    return value(record_formula(text), names)


def is_close(a, b, tolerance=TINY):
    return abs(a - b) <= tolerance * (1 + abs(b))


def points(record, count):
    """Half of the coordinates are whole or half numbers, where poles and special values lie."""
    random = Random(record.name)
    for _ in range(count):
        yield [
            random.choice([random.choice(SPECIAL), Fraction(random.randint(-120, 160), 41)])
            for _ in record.letters
        ]


def names_at(record, args):
    names = dict(zip(record.letters, args, strict=True))
    names |= {"shift": mpmath.ceil(args[0]) - 1, "lead": -1 if args[0] < 0 else 1}
    return names


@cache
def domain_points(function):
    record, found = TABLE[function], []
    candidates = [[*map(to_number, point)] for point in points(record, 600)]
    candidates += [[*candidates[0][:-1], x] for x in (+mpmath.e, -1 / mpmath.e)]
    for args in dict.fromkeys(map(tuple, candidates)):
        names = names_at(record, args)
        if any(at(condition, names) for condition in record.domain):
            found.append(names | {"y": reference(record, *args)})
    return found


def ball_of(record, args):
    return enclose(call(record.name, *args), {}, 130, clock.now() + 60)


def middle(ball):
    return mpmath.mpc(to_mpf(ball.real), to_mpf(ball.imag))


@having("name")
def test_a_ball_is_narrow_and_agrees_with_mpmath(record):
    compared = 0
    for index, point in enumerate(points(record, 90)):
        args, numbers = [*map(number, point)], [*map(to_number, point)]
        if index % 3 == 0 and not record.kinked:
            args[-1] = Node("+", (args[-1], Node("/", (name("I"), number(4)))))
            numbers[-1] += mpmath.mpc(0, 0.25)
        if (ball := ball_of(record, args)) is None:
            continue
        try:
            expected = reference(record, *numbers)
        except (ValueError, ZeroDivisionError):  # it meets a pole that cancels
            continue
        if record.name != "binomial" or point[0] >= 0:  # conventions differ at its poles
            assert is_close(middle(ball), expected) and ball.rad() < 1e-20 * (1 + abs(ball)), point
            compared += 1
        says_real = {"everywhere": True, "for x >= 0": point[-1] >= 0}.get(record.real)
        assert index % 3 == 0 or not says_real or ball.imag.contains(0), point
    assert compared > 15


@having("name")
def test_what_is_called_undefined_has_no_value_in_mpmath(record):
    for point in points(record, 60):
        use = call(record.name, *map(number, point))
        status = decide_at(Node("=", (use, number(7))), {}, deadline=clock.now() + 60).status
        assert status != "undefined" or not record.entire
        if status == "undefined" and record.name not in ("binomial", "beta"):
            with pytest.raises((ValueError, ZeroDivisionError)):
                if not mpmath.isfinite(reference(record, *map(to_number, point))):
                    raise ValueError


@having("ball")
def test_a_cut_is_reported_where_the_function_jumps(record):
    for *parameters, x in ([*map(to_number, point)] for point in points(record, 40)):
        for place, step in ((x, 1e-25j), (x * 1j, 1e-25)):
            balls = [acb(each) for each in (*parameters, place)]
            known = record.name != "log" and not record.is_pole(*balls) and record.ball(*balls)
            if known and known.is_finite() and record.is_off_cut(*balls):
                sides = [reference(record, *parameters, place + s) for s in (step, -step)]
                assert is_close(*sides, 1e-15), (parameters, place)


@having("partials")
def test_the_evaluators_partial_derivatives_agree_with_differences(record):
    compared = 0
    for point in points(record, 40):
        point[-1] += Fraction(1, 97)  # off the kinks
        point[0] += Fraction(1, 89) if record.kinked else 0
        if ball_of(record, [*map(number, point)]) is None:
            continue
        args = [*map(to_number, point)]
        for letter, formula in record.partials.items():
            place = record.letters.index(letter)
            if record.upper is not None and 0 in point:
                continue
            slope = mpmath.diff(
                lambda t, i=place, a=args: reference(record, *a[:i], t, *a[i + 1 :]), args[place]
            )
            if not mpmath.im(reference(record, *args)) or record.name not in ("asin", "acos"):
                assert is_close(at(formula, names_at(record, args)), slope, 1e-15), point
                compared += 1
    assert compared > 3


@having("definition", "expands_as")
def test_an_equal_formula_is_equal(record):
    for point in points(record, 20):
        args = [to_number(x + Fraction(1, 97)) for x in point]
        for formula in filter(None, (record.definition, record.expands_as)):
            assert is_close(at(formula, names_at(record, args)), reference(record, *args)), point


@having("smooth_where", "bounds")
def test_the_domain_is_real_and_the_bounds_hold_in_it(record):
    found = domain_points(record.name)
    assert len(found) > 20
    for names in found:
        assert mpmath.isfinite(names["y"]) and abs(mpmath.im(names["y"])) < 1e-15, names
        names = names | {"y": mpmath.re(names["y"])}
        assert all(at(bound, names) for bound in record.bounds), names
    if record.increasing:
        values = [mpmath.re(each["y"]) for each in sorted(found, key=lambda names: names["x"])]
        assert values == sorted(set(values))
    if record.bounded:
        assert all(abs(mpmath.re(reference(record, mpmath.mpf(x)))) < 2 for x in (-1e9, 1e9))


@having("slope", "primitive")
def test_the_rules_slope_and_primitive_agree_with_differences(record):
    inner = [x for x in domain_points(record.name) if all(x[key] for key in record.letters)]
    for names in [each for each in inner if at(record.smooth_where, each)][:15]:
        *parameters, x = (names[letter] for letter in record.letters)
        slope = mpmath.diff(lambda t, p=parameters: reference(record, *p, t), x)
        assert is_close(at(record.slope, names), slope, 1e-15), names
        if record.primitive and names["n"] == 1:  # it is only a suggestion
            slope = mpmath.diff(lambda t, n=names: at(record.primitive, n | {"x": t}), x)
            assert is_close(slope, names["y"], 1e-15)


@having("values", "recurrences", "representations")
def test_each_identity_holds_under_its_condition(record):
    for cases in (record.values, record.recurrences, record.representations):
        for condition, formula in cases.items():
            found = [names for names in domain_points(record.name) if at(condition, names)]
            if ", oo)" in formula:  # where it converges quickly
                low = 0.1 if "Integral" in formula else -0.6
                found = [names for names in found if low < names["x"] < 0.6]
            assert found, condition
            for names in found[: 3 if cases is record.representations else 25]:
                assert is_close(at(formula, names), names["y"], 1e-15), (condition, names)


@having("expansions")
def test_the_remainder_of_an_expansion_is_bounded(record):
    places = {"0": (1e-3, 1e-6), "oo": (30, 3000), "-oo": (-30, -3000)}
    for (place, condition), formula in record.expansions.items():
        found = [names for names in domain_points(record.name) if at(condition, names)]
        assert found, condition
        for names in found[:4]:
            sizes = []
            for x in (6, 12) if record.name == "erf" else places[place]:
                with mpmath.workdps(100):
                    here = names | {"x": abs(mpmath.mpf(x)) * (-1 if place == "-oo" else 1)}
                    exact = reference(record, *(here[letter] for letter in record.letters))
                    main, other = (at(formula, here | {"O": o}) for o in (0, 1))
                    unit = abs(other - main) or mpmath.mpf(10) ** -90
                    sizes.append(abs(exact - main) / unit)
            assert sizes[1] < 2 * sizes[0] + 0.01 or max(sizes) < 1, (place, names)


@having("name")
def test_a_call_survives_text_and_sympy(record):
    use = call(record.name, *map(name, record.letters))
    assert checked_expression(parse(str(use))) == use
    assert from_sympy(to_sympy(use)) == use
    for alias in record.aliases.split():
        assert checked_expression(call(alias, *use.args)) == use


def test_sympys_own_form_of_an_opaque_function_is_no_term():
    x = sympy.Symbol("x")
    assert records.record_of(sympy.expint(2, x)) is None
    assert records.record_of(records.term_of("expint(2, x)", {"x": x})) is TABLE["expint"]


def test_the_table_is_cheap_to_import():
    code = "import sys, symq.syntax.vocabulary; sys.exit(len({'sympy', 'flint'} & {*sys.modules}))"
    subprocess.run([sys.executable, "-c", code], check=True)
