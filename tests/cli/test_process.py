"""What only a real process shows: imports, signals, pipes and consoles."""

import json
import os
import signal
import subprocess
import sys

import pytest

from symq.cli import main, progress
from symq.progress import report_progress

SYMQ = [sys.executable, "-m", "symq"]
LONG_RUN = ["eval", "M/M/m", "mean_queue", "load=1..3000", "servers=3001", "--format", "jsonl"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def interruptible():
    """A shell starts background jobs with Ctrl-C ignored, and their children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def start(arguments, **options):
    pipe = subprocess.PIPE
    return subprocess.Popen([*SYMQ, *arguments], stdout=pipe, stderr=pipe, text=True, **options)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"sympy", "numpy", "rich", "flint", "mpmath"}),
        (["eval", "M/M/m", "pmf", "load=1", "servers=2", "i=0"], {"sympy", "numpy", "rich"}),
    ],
)
def test_start_up_imports_only_what_it_needs(arguments, unwanted):
    with start(arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}) as process:
        imported = {line.split("|")[-1].strip() for line in process.communicate()[1].splitlines()}
    assert process.returncode == 0
    assert "click" in imported
    assert not imported & unwanted


@posix_only
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_leaves_whole_rows_and_no_workers(jobs):
    with start([*LONG_RUN, "--jobs", jobs], start_new_session=True) as process:
        first = process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        # The pipes close only when the workers are gone too.
        lines, errors = [first, *process.stdout], process.stderr.read()
    assert (process.returncode, errors) == (130, "symq: interrupted\n")
    assert [json.loads(line)["load"] for line in lines] == list(range(1, len(lines) + 1))


@posix_only
def test_no_worker_is_ended_in_the_middle_of_a_reply():
    script = """if True:
        import time
        from symq.cli.workers import worker_pool
        with worker_pool(2) as pool:
            replies = [pool.submit(bytes, 20_000_000) for _ in range(8)]
            replies[0].result()
            time.sleep(0.01)
            raise SystemExit(5)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (5, b"")


@posix_only
def test_a_closed_pipe_ends_the_run_quietly():
    with start(LONG_RUN) as process:
        process.stdout.readline()
        process.stdout.close()
        errors = process.stderr.read()
    assert (process.returncode, errors) == (141, "")


def test_piped_output_is_utf8_whatever_the_locale():
    case = '{"model": "M/M/m", "quantity": "mean_number", "load": 0.5, "servers": 1, "note": "ρ"}'
    done = subprocess.run(
        [*SYMQ, "eval", "--file", "-", "--format", "csv"],
        input=case.encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert ",ρ," in done.stdout.decode()


def test_a_fault_is_not_reported_as_a_refutation(monkeypatch, capsys):
    monkeypatch.setattr(main, "run", lambda arguments: 1 / 0)
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)
    with pytest.raises(SystemExit, match="3"):
        main.main()
    assert "internal error (ZeroDivisionError" in capsys.readouterr().err


def test_only_a_long_run_logs_its_progress(monkeypatch, capsys):
    for seconds, expected in ((60, ""), (0, "symq: cases 1/2\nsymq: cases 1/2; states 5/9\n")):
        monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", seconds)
        with progress.showing_progress():
            report_progress("cases", 1, 2)
            report_progress("states", 5, 9)
            report_progress("cases", 2, 2)
        assert capsys.readouterr() == ("", expected)
