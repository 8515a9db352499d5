"""The means that symq gives for two and three classes with priorities, by Cobham's argument."""

from symq import Derivation, formula

d = Derivation("The formulas of a queue with priorities")
d.remark(
    "A service of class `j` has the moments `mean_j` and `square_j`, and its mean wait is `W_j`. "
    "The right side of each step "
    "that is named after a quantity is what symq formula gives."
)
d.given(*(f"{name}_{j} > 0" for j in (1, 2, 3) for name in ("lam", "mean", "square")))


def load(last: int) -> str:
    return " + ".join(f"lam_{j}*mean_{j}" for j in range(1, last + 1)) or "0"


def residual(last: int) -> str:
    """The mean rest of the service that an arrival finds, of the classes up to `last`."""
    return "(" + " + ".join(f"lam_{j}*square_{j}" for j in range(1, last + 1)) + ")/2"


def prove(k: int, count: int, preemptive: bool) -> None:
    case = f"class {k} of {count}{', preemptive' if preemptive else ''}"
    wait = f"W_{k}"
    if preemptive:
        ahead = f"{residual(k)}/(1 - ({load(k)})) + ({load(k - 1)})*({wait} + mean_{k})"
        why = "one waits for the work found, that of an M/G/1 queue, and for higher ones who come"
    else:
        found = " + ".join(f"lam_{j}*mean_{j}*W_{j}" for j in range(1, k + 1))
        ahead = f"{residual(count)} + {found} + ({load(k - 1)})*{wait}"
        why = "one waits for the rest of a service, for those found, and for higher ones who come"
    d.cite(f"balance, {case}", f"{wait} = {ahead}", f"PASTA and Little's law: {why}")
    keys = {"arrival_rates": [f"lam_{j + 1}" for j in range(count)], "job_class": k}
    higher = [] if preemptive else [f"mean_wait, class {j} of {count}" for j in range(1, k)]
    uses = [f"balance, {case}", *higher]
    for quantity, left in (
        ("mean_wait", wait),
        ("mean_sojourn", f"{wait} + mean_{k}"),
        ("mean_queue", f"lam_{k}*{wait}"),
        ("mean_number", f"lam_{k}*({wait} + mean_{k})"),
    ):
        offered = formula("priority", quantity, preemptive=preemptive, **keys).text("sympy")
        d.step(f"{quantity}, {case}", f"{left} = {offered}", uses=uses)
        uses = [f"mean_wait, {case}"]


for count in (2, 3):
    with d.section(f"{count} classes, without preemption"):
        d.given(f"{load(count)} < 1")
        for k in range(1, count + 1):
            prove(k, count, preemptive=False)
    for k in range(1, count + 1):
        with d.section(f"Class {k} of {count}, with preemption"):
            d.given(f"{load(k)} < 1")
            prove(k, count, preemptive=True)
