"""`hyper([a, b], [c], x)` is a function for each length of its lists, here 2F1(a, b, c, x).

No name that a user can type starts with a digit.
"""

from functools import partial

from symq.functions.record import (
    Ball,
    Cases,
    Function,
    is_moderate,
    is_off_negative_axis,
    is_pole_of_gamma,
)


def _may_be_pole_of_gamma(x: Ball) -> bool:
    return bool(x.contains_integer()) and not x.real > 0


def _is_pole(upper: int, *args: Ball) -> bool:
    """A term of the series has 0 as its denominator, and no upper parameter can end it sooner."""
    is_endless = not any(map(_may_be_pole_of_gamma, args[:upper]))
    return is_endless and any(map(is_pole_of_gamma, args[upper:-1])) and not args[-1].contains(0)


def _is_off_cut(upper: int, *args: Ball) -> bool:
    is_entire = upper <= len(args[upper:-1]) or any(map(is_pole_of_gamma, args[:upper]))
    return is_entire or is_off_negative_axis(1 - args[-1])


def _ball(upper: int, *args: Ball) -> Ball | None:
    above, below, x = args[:upper], args[upper:-1], args[-1]
    if any(map(_may_be_pole_of_gamma, below)) or not is_moderate(*above, *below):
        return None
    if not below and upper == 2:  # the series diverges unless it ends
        return x.hypgeom(above, below) if any(map(is_pole_of_gamma, above)) else None
    if not below:
        return (1 - x) ** -above[0] if above else x.exp()
    return getattr(x, f"hypgeom_{upper}f1")(*above, *below)


def _function(
    upper: list[str], lower: list[str], definition: str = "", recurrences: Cases | None = None
) -> Function:
    def listed(form: str, letters: list[str], separator: str = ", ") -> str:
        return separator.join(map(form.format, letters))

    p, q = len(upper), len(lower)
    factor = f"1{listed('*{}', upper, '')}{listed('/{}', lower, '')}"
    slope = f"{factor}*hyper([{listed('{} + 1', upper)}], [{listed('{} + 1', lower)}], x)"
    # The rising factorial of a is (-1)^k*k!*binomial(-a, k), whatever its sign.
    term = f"x^k/k!{listed('*(-1)^k*k!*binomial(-{}, k)', upper, '')}"
    term += listed("*gamma({0})/gamma({0} + k)", lower, "")
    finite = {f"{a} <= 0 and floor({a}) = {a}": f"Sum({term}, (k, 0, -{a}))" for a in upper}
    endless = ["True"] if p <= q else ["x < 1"] if p == q + 1 else []
    places = [f"#{place + 1}" for place in range(p + q + 1)]
    groups = "; ".join(", ".join(each) for each in (places[:p], places[p:-1], places[-1:]))
    operands = listed("{{{}}}", [*map(str, range(p + q + 1))])
    return Function(
        f"{p}F{q}",
        " ".join([*upper, *lower, "x"]),
        upper=p,
        real="everywhere" if p <= q else "unknown",
        ball=partial(_ball, p),
        is_pole=partial(_is_pole, p),
        is_off_cut=partial(_is_off_cut, p),
        partials={"x": slope},
        critical=(*lower, "x - 1") if p > q else (*lower,),
        domain=tuple(each + listed(" and {} > 0", lower) for each in (*endless, *finite)),
        opaque=True,
        smooth_where="True",
        slope=slope,
        bounds=(f"{listed('{} < 0 or ', upper, '')}x < 0 or y >= 1",),
        values={f"{each} = 0": "1" for each in ("x", *upper)},
        recurrences=recurrences or {},
        representations=finite | dict.fromkeys(endless, f"Sum({term}, (k, 0, oo))"),
        definition=definition,
        latex=f"{{}}_{{{p}}}F_{{{q}}}({groups})",
        code={"numpy": f"scipy.special.hyp{p}f1({operands})"} if lower else {},
    )


FUNCTIONS = (
    _function([], [], definition="exp(x)"),
    _function(["a"], [], definition="(1 - x)^(-a)"),
    _function(["a", "b"], []),
    _function([], ["c"]),
    _function(["a"], ["c"], recurrences={"a = c": "exp(x)"}),
    _function(["a", "b"], ["c"], recurrences={"b = c": "(1 - x)^(-a)", "a = c": "(1 - x)^(-b)"}),
)
