"""After an edit only what rests on it is judged again, and the report is that of a fresh check."""

import os
from dataclasses import replace

import pytest
import sympy

import symq
from symq.cli.main import run
from symq.proof.claims import loading
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.run import cache, worker
from symq.proof.run.encoding import decoded, digest, encoded
from symq.proof.run.proving import read_claim
from symq.syntax.parser import parse
from symq.syntax.sentences import sentence
from symq.syntax.tree import number

# The lines that start with a letter are citations.
LINES = {
    "a": "x = 2*y",
    "b": "u = 3*v",
    "1": "x + y = 3*y",
    "2": "u^2 = 9*v^2",
    "3": "(w + 1)^2 = w^2 + 2*w + 1",
}
PROGRAM = """import symq
d = symq.Derivation("All kinds")
d.given("0 < rho < 1", "p function")
d.cite("cut", "p(n + 1) = rho*p(n) for n in 0..oo", "balance")
d.step("next", "p(2) = rho^2*p(0)")
d.step("slip", "p(1) = p(0)/rho")
d.erratum("sum", printed="Sum(rho^k, (k, 1, oo)) = 1/(1 - rho)", corrected="rho/rho = 1")
d.step("number", symq.Rounded("exp(-1)", "0.3679"))
"""


@pytest.fixture
def asked(monkeypatch):
    """The statements of the steps that are sent to the worker."""
    statements, ask = [], worker.ask

    def counting(task):
        if task.judge is None:
            statements.append(str(task.claim.statement))
        return ask(task)

    monkeypatch.setattr(worker, "ask", counting)
    return statements


def derivation(lines, given=(), **uses):
    d = symq.Derivation("Lines")
    d.given(*given)
    for label, statement in lines.items():
        if label[0].isalpha():
            d.cite(label, statement, "a premise")
        else:
            d.step(label, statement, uses=uses.get(f"uses_{label}"))
    return d


def after_edit(asked, before, after):
    """The new report, and the statements that were judged for it."""
    symq.check(before)
    asked.clear()
    report, again = symq.check(after), sorted(asked)
    fresh = symq.check(after, cache=False)
    assert [(x.verdict, x.rests_on, x.cites) for x in report] == [
        (x.verdict, x.rests_on, x.cites) for x in fresh
    ]
    return report, again


@pytest.mark.parametrize("output_format", ["text", "latex", "jsonl", "csv"])
def test_a_second_check_asks_nothing_and_writes_the_same(asked, tmp_path, capsys, output_format):
    (path := tmp_path / "mine.py").write_text(PROGRAM)
    command = ["check", str(path), "-v", "--format", output_format]
    first = run(command), capsys.readouterr()
    assert (run(command), capsys.readouterr()) == first
    assert len(asked) == 4
    run([*command, "--no-cache"])
    assert len(asked) == 8


def test_a_stored_counterexample_goes_into_subs(asked):
    f, x = sympy.Function("f"), sympy.Symbol("x", positive=True)
    d = symq.Derivation("In SymPy")
    d.step("1", sympy.Eq(f(2 * x), 2 * f(x)))
    fresh, stored = symq.check(d), symq.check(d)
    assert len(asked) == 1
    assert stored["1"].counterexample.as_text() == fresh["1"].counterexample.as_text()
    assert stored["1"].evidence.parts == fresh["1"].evidence.parts
    assert stored["1"].relation.subs(stored["1"].counterexample).subs(x, 1) is sympy.false


@pytest.mark.parametrize(
    ("edit", "again"),
    [
        ({"1": "x - y = y"}, ["x - y = y"]),
        ({"1": "x+y  =  3*y"}, []),
        ({"a": "x = 5*y"}, ["x + y = 3*y"]),
        ({"b": "u = -3*v"}, ["u^2 = 9*v^2"]),
    ],
)
def test_only_what_rests_on_an_edit_is_judged_again(asked, edit, again):
    assert after_edit(asked, derivation(LINES), derivation(LINES | edit))[1] == again


def test_a_proof_follows_its_lemmas_to_their_new_labels(asked):
    swapped = {"b": LINES["a"], "a": LINES["b"], "7": LINES["1"]}
    report, again = after_edit(asked, derivation(LINES), derivation(swapped))
    assert (report["7"].rests_on, again) == (("b",), [])


@pytest.mark.parametrize(
    "after",
    [
        {"1": "x + y = 3*y"},
        {"1": "x + y = 3*y", "a": "x = 2*y"},
        {"0": "x = 2*y", "1": "x + y = 3*y"},
    ],
    ids=["removed", "moved behind", "no longer cited"],
)
def test_a_proof_goes_with_its_lemma(asked, after):
    assert after_edit(asked, derivation(LINES), derivation(after))[0]["1"].verdict == "refuted"


def test_a_proof_goes_with_its_assumptions(asked):
    before, after = (derivation({"1": "sqrt(x^2) = x"}, [each]) for each in ("x > 0", "x < 0"))
    assert after_edit(asked, before, after)[0]["1"].verdict == "refuted"


def test_a_proof_goes_with_what_its_named_lines_rest_on(asked):
    lines = {"a": "x = 2", "1": "x > 0", "2": "x < 3"}
    before, after = (derivation(x, uses_1="a", uses_2="1") for x in (lines, lines | {"a": "x = 4"}))
    assert symq.check(before)["2"].verdict == "proved"
    assert after_edit(asked, before, after)[0]["2"].verdict == "refuted"


def test_a_stored_step_is_no_stronger_than_those_that_it_uses(asked):
    verdicts = []
    for held in (True, False):
        d = symq.Derivation("By instances")
        d.step("1", symq.Instances("It holds.", lambda held=held: [("one case", held)]))
        d.step("2", "x^2 >= 0", uses="1")
        verdicts.append([step.verdict for step in symq.check(d)])
    assert verdicts == [["supported", "supported"], ["unknown", "unknown"]]
    assert len(asked) == 1


def test_a_counterexample_outlives_other_steps_but_not_a_new_premise(asked):
    before = derivation({"1": "x^2 >= 0", "2": "x = 2*y"})
    report, again = after_edit(asked, before, derivation({"1": "x^4 >= 0", "2": "x = 2*y"}))
    assert (report["2"].verdict, again) == ("refuted", ["x^4 >= 0"])
    report, _ = after_edit(asked, before, derivation({"a": "y = x/2", "2": "x = 2*y"}))
    assert report["2"].verdict == "proved"


def test_a_refutation_goes_with_the_line_that_it_names(asked, monkeypatch):
    named = Judgement("refuted", sentence("it cannot hold together with {}", "a"), {})
    monkeypatch.setattr(worker._Child, "ask", lambda *_: worker.Reply(named, True))
    for label, statement in [("a", "x > 1"), ("a", "x > 1"), ("b", "x > 1"), ("a", "x > 2")]:
        symq.check(derivation({"1": "x < 0", label: statement}))
    assert len(asked) == 3


def test_a_new_contradiction_is_an_error_although_no_proof_uses_it():
    symq.check(derivation({"a": "x > 1", "1": "x^2 >= 0"}))
    with pytest.raises(symq.InputError, match=r"no values meet .*\[a\].*\[b\]"):
        symq.check(derivation({"a": "x > 1", "b": "x < 0", "1": "x^2 >= 0"}))


def test_an_undecided_step_is_tried_again_with_more_time_or_other_lines(asked, monkeypatch):
    reply = worker.Reply(Judgement("supported", "it held"), True)
    monkeypatch.setattr(worker._Child, "ask", lambda *_: reply)
    counts = []
    for premise, seconds in [("x > 1", 5), ("x > 1", 2), ("x > 1", 9), ("x > 1", 9), ("x > 2", 9)]:
        symq.check(derivation({"a": premise, "1": "x > 0"}), timeout=seconds)
        counts.append(len(asked))
    assert counts == [1, 1, 2, 2, 3]


def test_a_decided_step_serves_any_limit(asked):
    for seconds in (20, 60, 1):
        assert symq.check(derivation({"1": "x^2 >= 0"}), timeout=seconds).passed
    assert len(asked) == 1


@pytest.mark.parametrize("ending", [os._exit, int], ids=["killed", "exception"])
def test_the_verdict_of_a_failed_worker_is_not_kept(ending):
    class Fatal:
        """Arrives in the worker as its end, or as a number, which cannot be called."""

        def __reduce__(self):
            return ending, (1,)

    task, store = Task(read_claim("x^2 >= 0", ())[1], 20), cache.Cache()
    failing = replace(task, judge=Fatal())
    assert store.answer("subject", 20, lambda: worker.ask(failing)).verdict == "unknown"
    assert store.answer("subject", 20, lambda: worker.ask(task)).verdict == "proved"


def test_nor_is_that_on_a_step(asked, monkeypatch):
    reply = worker.Reply(Judgement("refuted", "so far", {}), is_final=False)
    with monkeypatch.context() as patch:
        patch.setattr(worker._Child, "ask", lambda *_: reply)
        symq.check(derivation({"1": "x^2 >= 0"}))
    assert symq.check(derivation({"1": "x^2 >= 0"})).passed


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: text.replace('"refuted"', '"proved"'),
        lambda text: "[" * 100_000,
        lambda text: "null",
    ],
)
def test_a_damaged_file_only_costs_time(asked, cache_folder, damage):
    d = derivation({"1": "x = 1"})
    report = symq.check(d)
    (file,) = cache_folder.rglob("*.json")
    file.write_text(damage(file.read_text()))
    assert symq.check(d) == symq.check(d) == report
    assert len(asked) == 2


def test_a_folder_that_cannot_be_made_only_costs_time(cache_folder):
    cache_folder.write_text("a file")
    assert symq.check(derivation({"1": "x^2 >= 0"})).passed


def test_without_the_cache_nothing_is_written(cache_folder):
    symq.check(derivation({"1": "x^2 >= 0"}), cache=False)
    assert not cache_folder.exists()


def test_only_the_functions_of_a_bundled_derivation_are_not_run_again(tmp_path, monkeypatch):
    (path := tmp_path / "loss_systems.py").write_text(
        "import os, symq\nd = symq.Derivation('Outside')\n"
        "d.step('1', symq.Instances('Set.', lambda: [('now', 'IS_SET' in os.environ)]))"
    )
    monkeypatch.setattr(loading, "bundled_folder", lambda: tmp_path)
    assert not symq.check("loss_systems").passed
    assert not symq.check(path).passed
    monkeypatch.setenv("IS_SET", "1")
    assert not symq.check("loss_systems").passed
    assert symq.check(path).passed


def test_other_code_is_another_edition_and_old_ones_go(asked, cache_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "PACKAGE", tmp_path)
    (mine := cache_folder / "manuscripts" / "thesis").mkdir(parents=True)
    for edition in range(cache.MAX_EDITIONS + 2):
        monkeypatch.setattr(cache, "_editions_seen", set())  # as in a new process
        if edition % 2:
            monkeypatch.setattr(cache.metadata, "version", lambda _, found=edition: str(found))
        else:
            (tmp_path / "rule.py").write_text(f"LIMIT = {edition}")
        symq.check(derivation({"1": "x^2 >= 0"}))
        assert len(asked) == edition + 1
    assert len(list(cache_folder.glob("verdicts/*"))) == cache.MAX_EDITIONS
    assert mine.exists()
    (tmp_path / "rule.py").write_text("LIMIT = 'changed under a running process'")
    for _ in range(2):
        symq.check(derivation({"1": "x^2 >= 0"}))
    assert len(asked) == cache.MAX_EDITIONS + 4


def test_a_verdict_comes_back_as_it_was():
    tree, huge = parse("f(0.50) - (a - n!)"), number(7**9000)
    found = Judgement("refuted", sentence("at {}", tree), {tree: huge}, used=("a",))
    back = decoded(encoded(found))
    assert back == found
    assert back.evidence.parts == ("at ", tree)
    assert [x.named for x in back.evidence.parts[1].walk()] == [x.named for x in tree.walk()]
    assert digest(parse("a - b")) != digest(parse("b - a"))
    with pytest.raises(TypeError):
        decoded(["os:getcwd"])
