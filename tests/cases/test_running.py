from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import mpmath
import pytest
from support import DATA, assert_same_digits

from symq import InputError, PrecisionError, evaluate_cases, read_cases
from symq.cases import running
from symq.cases.suites import suite
from symq.models.registry import MODEL_NAMES

MM1 = {"model": "M/M/m", "quantity": "pmf", "servers": 1}
GRID = MM1 | {"i": "0..2", "load": "1/4..1:1/4"}
# With a load of 1 the queue has no stationary law.
EXPECTED = [
    (1 - rho) * rho**i if rho < 1 else None
    for i in range(3)
    for rho in (Fraction(k, 4) for k in range(1, 5))
]


def fractions(results):
    return [result.value and result.value.fraction for result in results]


def test_results_are_in_order_and_each_system_is_one_batch(monkeypatch):
    sizes = []

    def counted(model, quantity, parameters, arguments, *options, run=running.evaluate_batch):
        sizes.append(len(arguments))
        return run(model, quantity, parameters, arguments, *options)

    monkeypatch.setattr(running, "evaluate_batch", counted)
    assert fractions(evaluate_cases(GRID)) == EXPECTED
    assert sizes == [3, 3, 3, 3]


def test_numbers_that_python_calls_equal_are_not_confused():
    loads = [0.1, Fraction(0.1)]
    results = evaluate_cases(MM1 | {"i": 0, "load": load} for load in loads)
    assert fractions(results) == [Fraction(9, 10), 1 - Fraction(0.1)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model": None}, "model is missing"),
        ({"model": "M/M/x"}, "unknown model"),
        ({"i": "3..1"}, "never reaches"),
        ({"i": -1}, "out of range"),
        ({"bufer": 3}, "did you mean 'buffer'"),
        ({"discipline": "LIFO"}, "unknown key"),
        ({"model": "chain", "quantity": "mean", "error": "0.1"}, "rename the parameter"),
        ({"LOAD": 1}, "given twice"),
    ],
)
def test_a_failed_case_keeps_its_place(change, cause):
    good = MM1 | {"i": 1, "load": 0.5}
    before, failed, after = evaluate_cases([good, good | change, good])
    assert fractions([before, failed, after]) == [Fraction(1, 4), None, Fraction(1, 4)]
    assert isinstance(failed.error, InputError)
    assert cause in str(failed.error)


def test_a_fault_in_a_model_becomes_the_error_of_its_case(monkeypatch):
    monkeypatch.setattr(running, "evaluate_batch", lambda *arguments: 1 / 0)
    (result,) = evaluate_cases(MM1 | {"i": 0, "load": 0.5})
    assert isinstance(result.error, PrecisionError)
    assert isinstance(result.error.__cause__, ZeroDivisionError)


def test_headers_in_any_case_and_columns_of_remarks(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text(
        "ID;Model;Quantity;Arrival Rate;SERVERS;i;Comment;Lab\n7;m/m/c;PMF;0,5;1;0..1;so..so;B\n"
    )
    cases = read_cases(path, ignore=["lab"])
    assert [(case.line, case["arrival_rate"], case["i"]) for case in cases] == [
        (2, "0.5", 0),
        (2, "0.5", 1),
    ]
    assert fractions(evaluate_cases(cases)) == [Fraction(1, 2), Fraction(1, 4)]


def test_a_chain_file_is_relative_to_the_case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = read_cases(DATA / "cases" / "chain.jsonl")[0]
    (result,) = evaluate_cases([{**case}])
    assert_same_digits(result.value, case["value"])


def test_processes():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        assert fractions(evaluate_cases(GRID, executor=pool)) == EXPECTED


def test_threads_do_not_disturb_one_anothers_precision():
    grid = {"model": "M/M/m", "quantity": "mean_queue", "servers": 20_000, "load": "19990..19999"}
    precision = mpmath.mp.prec
    with ThreadPoolExecutor(4) as pool:
        together = [result.value for result in evaluate_cases(grid, digits=50, executor=pool)]
    assert all(together)
    assert together == [result.value for result in evaluate_cases(grid, digits=50)]
    assert mpmath.mp.prec == precision


def test_a_dask_cluster():
    import distributed

    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert fractions(evaluate_cases(GRID, executor=client.get_executor())) == EXPECTED


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_every_case_of_a_suite_has_a_value(model):
    results = list(evaluate_cases(suite(model), digits=17))
    assert [result for result in results if result.error] == []
    assert {result.case["model"] for result in results} == {model}
    assert all(result.case["note"] and "value" not in result.case for result in results)
