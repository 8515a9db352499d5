import csv
import io
import json
import shlex
import shutil
import subprocess

import pytest
from support import DATA, assert_same_digits, expected_cases

from symq import PrecisionError, __version__, formula
from symq.cases import running
from symq.cli.main import run
from symq.models.registry import MODEL_NAMES
from symq.numeric.precision import exact_value

ERLANG_B = "eval M/M/m loss_probability load=1 servers=2 buffer=0"
THIRD = {"model": "M/M/m", "quantity": "mean_number", "load": "1/4", "servers": 1}


@pytest.fixture
def symq(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and give its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (run(shlex.split(line)), *capsys.readouterr())


def write_cases(*cases):
    with open("cases.jsonl", "w", encoding="utf-8") as stream:
        stream.writelines(json.dumps(case) + "\n" for case in cases)


def rows(text):
    return [json.loads(line) for line in text.splitlines()]


def test_one_value(symq):
    assert symq(f"{ERLANG_B} --digits 5") == (0, "0.20000  (exact)\n", "")


def test_a_grid_as_text(symq):
    _, output, _ = symq("eval M/M/m pmf load=1/2 servers=1 i=0..1 --digits 2")
    assert output.splitlines() == [
        "M/M/m pmf load=1/2 servers=1",
        "i  value  guarantee",
        "0  0.50   exact",
        "1  0.25   exact",
    ]


def test_a_row_has_the_keys_the_guarantee_and_the_version(symq):
    (row,) = rows(symq(f"{ERLANG_B} --digits 3 --format jsonl")[1])
    assert row == {
        "model": "M/M/m",
        "quantity": "loss_probability",
        "load": 1,
        "servers": 2,
        "buffer": 0,
        "value": "0.200",
        "guarantee": "exact",
        "version": __version__,
    }


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_case_file(symq, jobs):
    cases = expected_cases("M/M/m")
    write_cases(*cases)
    status, output, _ = symq(f"eval --file cases.jsonl --format jsonl --jobs {jobs}")
    assert status == 0
    for row, case in zip(rows(output), cases, strict=True):
        assert_same_digits(row["value"], case["value"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("eval M/M/m mean_number load=-1 servers=2", "load: '-1'"),
        ("eval M/M/m mean_number load=3 servers=2", "finite buffer"),
        ("eval M/M/m mean_number load=1 severs=2", "did you mean 'servers'"),
        ("eval M/M/m mean_number load=9**9**9**9 servers=2", "smaller"),
        ("eval M/M/m mean_number load=4,06 servers=5", "decimals with a point"),
        ("eval M/M/m mean_number load = 1", "key=value"),
        ("eval M/M/m load=1", "quantity is missing"),
        ("eval M/M/m pmf load=1 servers=2 i=0..1e9", "points"),
        (f"{ERLANG_B} capacity=2", "both buffer and capacity"),
        (f"{ERLANG_B} load=2", "twice"),
        (f"{ERLANG_B} value=2", "unknown key"),
        ("eval chain mean file=a.toml of=a value=2", "rename the parameter"),
        (f"{ERLANG_B} digits=5", "--digits"),
        (f"{ERLANG_B} --digits 0", "digits"),
        (f"{ERLANG_B} --digits 1e9", "10,000"),
        (f"{ERLANG_B} --format xml", "jsonl"),
        (f"{ERLANG_B} --jobs 0", "--jobs"),
        (f"{ERLANG_B} -o absent/out.csv", "cannot write absent/out.csv"),
        (f"{ERLANG_B} --file cases.csv", "one or the other"),
        ("eval --file absent.csv", "cannot read absent.csv"),
        ("eval cases.csv", "--file"),
        ("eval", "nothing to evaluate"),
        ("evl", "did you mean 'eval'"),
        ("compare", "CASES"),
        ("models M/X", "unknown model"),
        ("formula M/M/m pmf i=0..3", "range"),
    ],
)
def test_bad_input_gets_one_line(symq, line, cause):
    status, output, errors = symq(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors


def test_a_failed_case_does_not_stop_the_others(symq):
    write_cases(THIRD, THIRD | {"load": -1, "value": "stale"}, THIRD)
    status, output, errors = symq("eval --file cases.jsonl --format jsonl")
    found = [("value" in row, "error" in row) for row in rows(output)]
    assert (status, found) == (2, [(True, False), (False, True), (True, False)])
    assert errors.startswith("symq: cases.jsonl, line 2: load")


def test_digits_out_of_reach(symq, monkeypatch):
    monkeypatch.setattr(running, "evaluate_batch", lambda *_: [PrecisionError("too many")])
    assert symq(ERLANG_B) == (3, "", "symq: too many\n")


@pytest.mark.parametrize("output_format", ["text", "jsonl", "csv", "latex"])
def test_the_notes_of_a_value_are_shown(symq, monkeypatch, output_format):
    monkeypatch.setattr(
        running, "evaluate_batch", lambda *_: [exact_value(1, 3).noted("take care")]
    )
    assert "take care" in symq(f"{ERLANG_B} --format {output_format}")[1]


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_output_is_a_case_file_wherever_it_is_written(symq, tmp_path, name):
    (tmp_path / "elsewhere").mkdir()
    shutil.copy(DATA / "cases" / "tandem.toml", tmp_path)
    chain = {"model": "chain", "quantity": "mean", "file": "tandem.toml", "of": "-a"}
    write_cases(chain, THIRD | {"load": 0.125, "note": 'a, "b"\nc'}, expected_cases("G-network")[0])
    assert symq(f"eval --file cases.jsonl --digits 40 -o elsewhere/{name}") == (0, "", "")
    status, output, _ = symq(f"compare elsewhere/{name} --digits 40 --format jsonl")
    assert (status, [row["correct_digits"] for row in rows(output)]) == (0, [40, 40, 40])


def test_a_spreadsheet_formula_stays_text(symq):
    notes = ["=1+1", "@SUM(A1)", "-2+3", "+cmd", "'=1"]
    write_cases(*(THIRD | {"note": note} for note in notes))
    symq("eval --file cases.jsonl -o out.csv")
    with open("out.csv", encoding="utf-8") as stream:
        assert [row["note"] for row in csv.DictReader(stream)] == ["'" + note for note in notes]
    assert [row["note"] for row in rows(symq("eval --file out.csv --format jsonl")[1])] == notes


def test_the_old_file_is_left_when_nothing_could_be_computed(symq, tmp_path):
    (tmp_path / "out.csv").write_text("old")
    assert symq("eval M/M/m mean_number load=-1 servers=1 -o out.csv")[0] == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv", "out.txt"])
def test_an_interrupted_run_keeps_its_rows_and_the_old_file(symq, tmp_path, monkeypatch, name):
    def interrupted(model, quantity, parameters, arguments, digits, time_limit):
        if parameters["load"] == 3:
            raise KeyboardInterrupt
        return [exact_value(7, digits)]

    monkeypatch.setattr(running, "evaluate_batch", interrupted)
    (tmp_path / name).write_text("old")
    status, _, errors = symq(f"eval M/M/m mean_number load=1..4 servers=9 -o {name}")
    (partial,) = tmp_path.glob("*.partial.*")
    assert (status, (tmp_path / name).read_text()) == (130, "old")
    assert partial.read_text().count("7.0000") == 2
    assert partial.name in errors


def test_compare(symq):
    write_cases(*(THIRD | {"value": value} for value in (0.3333333, float("nan"), "0.333", "")))
    status, output, _ = symq("compare cases.jsonl --digits 5 --format jsonl")
    found = [(row["correct_digits"], row["ok"]) for row in rows(output)]
    assert (status, found) == (1, [(0, False), (0, False), (3, False), (7, True)])
    assert_same_digits(rows(output)[0]["reference"], "0." + "3" * 30)
    status, output, _ = symq("compare cases.jsonl")
    assert (status, output.splitlines()[-1]) == (0, "4 graded; fewest correct digits 0")


def test_compare_does_not_pass_a_case_that_it_could_not_grade(symq):
    write_cases(THIRD | {"value": "0.333"}, THIRD | {"load": 2, "value": 1})
    status, output, errors = symq("compare cases.jsonl --digits 2")
    assert (status, "1 without a reference" in output, "line 2" in errors) == (2, True, True)


def test_a_suite_passes_its_own_grading(symq):
    assert symq("suite M/M/m -o suite.csv")[0] == 0
    assert symq("compare suite.csv --digits 30")[0] == 0
    assert symq("suite M/M/m --no-values -o suite.csv")[0] == 0
    assert symq("compare suite.csv --digits 1")[0] == 1


def test_the_chain_suite_names_its_file_alike_on_any_machine(symq):
    assert '"file": "symq:cases/suites/breakdowns.toml"' in symq("suite chain --no-values")[1]
    assert symq("suite chain --digits 8 -o suite.csv")[0] == 0
    assert symq("compare suite.csv --digits 7")[0] == 0


def test_formula(symq):
    expected = formula("M/M/m", "loss_probability", buffer=0).text("c")
    assert symq("formula M/M/m loss_probability buffer=0 --to c") == (0, expected + "\n", "")


def test_models(symq):
    assert tuple(row["model"] for row in rows(symq("models --format jsonl")[1])) == MODEL_NAMES
    table = csv.DictReader(io.StringIO(symq("models m/m/c --format csv")[1]))
    assert ("quantity", "pmf(i, t)") in [(row["kind"], row["name"]) for row in table]
    assert "service rate of one server (default 1)" in symq("models M/M/m")[1]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_within_the_margins(symq, tmp_path):
    note = r"50% & \input{absent} $x_1$ ρ"
    write_cases(THIRD | {"note": note, "value": "#NUM!"}, THIRD | {"load": -1, "note": "[x]"})
    lines = [
        "eval --file cases.jsonl --digits 300",
        "eval M/M/m pmf load=0.1 servers=1 i=0..60",
        "compare cases.jsonl",
        "models",
    ]
    body = "".join(symq(f"{line} --format latex")[1] for line in lines)
    (tmp_path / "all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    log = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"], capture_output=True
    )
    assert log.returncode == 0
    assert b"Overfull" not in log.stdout
