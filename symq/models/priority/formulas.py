"""Cobham's formula, and its counterpart with preemption."""

import sympy

from symq.errors import InputError, error_context
from symq.laws.reading import read_symbolic_law
from symq.models.closed_form import Parts, open_conditions
from symq.models.declaration import Keys, list_of, read_keys
from symq.models.priority import PREEMPTIVE
from symq.models.priority.system import check_lengths
from symq.models.queue import JOB_CLASS, chosen_classes
from symq.printing.closed_form import ClosedForm
from symq.syntax.symbolic import read_expression


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    if "arrival_rates" not in keys:
        raise InputError("give arrival_rates, as in [a, b], which tells the number of classes")
    with error_context("arrival_rates"):
        rates = list_of(read_expression)(keys["arrival_rates"])
    preemptive, job_class = read_keys([PREEMPTIVE, JOB_CLASS], keys).values()
    chosen = chosen_classes(job_class, len(rates))
    count = chosen[-1] + 1 if preemptive else len(rates)  # of the classes that matter
    means, squares = (sympy.symbols(f"{x}_1:{len(rates) + 1}") for x in ("mean", "square"))
    demands = [x > 0 for x in (*rates[:count], *means[:count], *squares[:count])]
    if "services" in keys:
        with error_context("services"):
            laws = list_of(read_symbolic_law)(keys["services"])
        check_lengths(rates, laws)
        (means, _), (squares, finite) = (
            zip(*(law.finite_moment(k) for law in laws[:count]), strict=True) for k in (1, 2)
        )
        demands[count:] = [
            *finite,
            *(x for law in laws[:count] for x in law.conditions),
            *(sympy.S(x != sympy.oo) for x in squares),
        ]
    parts, loads, times = Parts(), [sympy.S.Zero], []
    for k in range(count):
        loads.append(parts.name(f"sigma_{k + 1}", loads[-1] + rates[k] * means[k]))
    demands.append(sum(rates[k] * means[k] for k in range(count)) < 1)
    for k in chosen:
        residual = sum(rates[j] * squares[j] for j in range(k + 1 if preemptive else count)) / 2
        wait = residual / ((1 - loads[k]) * (1 - loads[k + 1]))
        wait += means[k] * loads[k] / (1 - loads[k]) if preemptive else 0
        times.append(wait + means[k] if quantity in ("mean_sojourn", "mean_number") else wait)
    total = sum(rates[k] * time for k, time in zip(chosen, times, strict=True))
    if quantity in ("mean_wait", "mean_sojourn"):
        total /= sum(rates[k] for k in chosen)
    message = "the formula needs positive rates, finite variances and a load below 1; use eval"
    conditions = open_conditions(*((sympy.S(x), message) for x in demands))
    remark = "mean_j and square_j are the first two moments of a service of class j."
    return ClosedForm(
        total, parts.definitions, conditions, remarks=() if "services" in keys else (remark,)
    )
