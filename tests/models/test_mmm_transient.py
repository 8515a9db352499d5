"""M/M/m at a time after an empty start."""

from fractions import Fraction

import mpmath
import pytest

import symq
from symq.markov import Chain, Event
from symq.models.registry import find_model


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(50):
        yield


def value(quantity, **keys):
    return symq.evaluate("M/M/m", quantity, **keys)


def assert_close(found, truth):
    assert abs(found.mpf / truth - 1) < 1e-30, (found, truth)


@pytest.mark.parametrize(("load", "t", "i"), [(0.5, 3, 2), (1, 50, 0), (4, 60, 1), (2, 0.25, 200)])
def test_one_server_has_the_law_of_bessel_functions(load, t, i):
    """The formula of Ledermann and Reuter, and of Bailey."""
    rho = mpmath.mpf(load)

    def term(j):
        return rho ** (-j / 2) * mpmath.besseli(j, 2 * mpmath.sqrt(rho) * t)

    rest = (1 - rho) * rho**i * mpmath.fsum(term(j) for j in range(i + 2, i + 300))
    truth = mpmath.exp(-(1 + rho) * t) * (rho**i * (term(i) + term(i + 1)) + rest)
    assert_close(value("pmf", load=load, servers=1, i=i, t=t), truth)


@pytest.mark.parametrize("keys", [{"servers": 10**18}, {"servers": 2, "patience_rate": 1}])
def test_customers_who_all_leave_at_one_rate_are_poisson(keys):
    times = ["1e-60", "0.5", "20"]
    for time, found in zip(times, value("mean_number", load=7, t=times, **keys), strict=True):
        assert_close(found, -7 * mpmath.expm1(-mpmath.mpf(time)))


@pytest.mark.parametrize(
    "keys", [{}, {"buffer": 3}, {"patience_rate": "2/3"}, {"buffer": 2, "patience_rate": 3}]
)
def test_each_quantity_tends_to_the_long_run(keys):
    keys = {"arrival_rate": 1, "service_rate": "3/2", "servers": 2, "digits": 15, **keys}
    for quantity in find_model("M/M/m").quantities:
        names = [key.name for key in quantity.arguments]
        if "t" in names:
            own = {name: 2 for name in names if name != "t"}
            late, limit = value(quantity.name, t=[120, "inf"], **own, **keys)
            assert late.text == limit.text, quantity.name


def test_an_overloaded_queue_agrees_with_its_chain():
    arrival = Event("arrival", when="n < 150", rate=5, then={"n": "n + 1"})
    chain = Chain({"n": 0}, [arrival, Event("service", rate="min(n, 2)", then={"n": "n - 1"})])
    keys = {"load": 5, "servers": 2, "t": 3}
    assert value("mean_queue", **keys).text == chain.mean("max(n - 2, 0)", t=3).text
    assert value("mean_wait", **keys).text == chain.mean("max(n - 1, 0)/2", t=3).text
    lost = chain.probability("n == 150", t=3)
    assert value("loss_probability", capacity=150, **keys).text == lost.text
    assert value("mean_number", buffer="1e50", **keys).text == chain.mean("n", t=3).text


@pytest.mark.parametrize(
    ("quantity", "keys", "expected"),
    [
        ("mean_sojourn", {"t": 0, "service_rate": 4}, Fraction(1, 4)),
        ("pmf", {"t": 1, "i": 9, "buffer": 1}, 0),
        ("pmf", {"t": 1, "i": 0, "load": 0}, 1),
        ("loss_probability", {"t": 1}, 0),
        ("waiting_cdf", {"t": 1, "x": 1, "buffer": 0}, 1),
        ("waiting_cdf", {"t": 1, "x": -1}, 0),
    ],
)
def test_what_needs_no_rounding_is_exact(quantity, keys, expected):
    assert value(quantity, **{"load": 3, "servers": 2} | keys).fraction == expected


@pytest.mark.parametrize(
    ("ask", "keys", "message"),
    [
        (symq.evaluate, {}, "grows for ever"),
        (symq.evaluate, {"t": -1}, "negative"),
        (symq.evaluate, {"t": 1, "servers": 2.5}, "whole number of servers"),
        (symq.evaluate, {"t": "1e9"}, "earlier time"),
        (symq.formula, {"t": 1}, "use eval"),
        (symq.simulate, {"t": 1}, "only in the long run"),
    ],
)
def test_what_has_no_value_is_refused(ask, keys, message):
    with pytest.raises(symq.SymqError, match=message):
        ask("M/M/m", "mean_number", **{"load": 3, "servers": 2} | keys)


def test_the_servers_for_a_target_at_a_time():
    keys = {"load": 3, "t": 1, "digits": 5}
    servers = int(symq.solve("M/M/m", "wait_probability", "servers", 0.1, **keys))
    assert value("wait_probability", servers=servers, **keys) <= 0.1
    assert value("wait_probability", servers=servers - 1, **keys) > 0.1


def test_a_wait_is_that_of_an_admitted_customer_who_arrives_at_t():
    """The chain follows the queue, and a second one the customer who finds k ahead in the line."""
    leaving = Event("leaving", rate="min(n, 2) + 3*max(n - 2, 0)", then={"n": "n - 1"})
    arrival = Event("arrival", when="n < 4", rate=6, then={"n": "n + 1"})
    law = [p.mpf for p in Chain({"n": 0}, [arrival, leaving]).distribution(40, t="1/2").values()]
    turn = Event("turn", when="k >= 0", rate="2 + 3*k", then={"k": "k - 1"})
    giving_up = Event("giving_up", when="k >= 0", rate=3, then={"k": -2})
    customers = [Chain({"k": k}, [turn, giving_up]) for k in range(2)]

    def weighted(ask):
        return mpmath.fdot(law[2:4], [ask(customer).mpf for customer in customers])

    keys = {"load": 6, "servers": 2, "buffer": 2, "patience_rate": 3, "t": "1/2"}
    waiting = weighted(lambda customer: customer.probability("k >= 0", 40, t="1/3"))
    assert_close(value("waiting_tail", x="1/3", **keys), waiting / (1 - law[4]))
    served = weighted(lambda customer: customer.probability("k == -1", 40, t="1/3"))
    assert_close(value("service_level", x="1/3", **keys), law[0] + law[1] + served)
    wait = weighted(lambda customer: customer.hitting_time("k < 0", 40))
    assert_close(value("mean_wait", **keys), wait / (1 - law[4]))
