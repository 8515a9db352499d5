"""The notebooks run, show what their text says, and are stored in a state that reads well."""

import base64
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"
NAMES = sorted(path.stem for path in FOLDER.glob("*.ipynb"))
MAX_IMAGE_BYTES = 60_000

# After a number, the word is part of a summary such as "2 proved".
VERDICT = re.compile(r"(?<!\d )\b(proved|refuted|supported|unknown)\b")

# The verdicts in order, the number of figures, and text that the outputs must hold.
EXPECTED = {
    "loss_systems": (
        ["proved", "refuted", "proved"],
        4,
        ["0.02914695", r"\sqrt{3}", "1 of 1 errata confirmed"],
    ),
    "infinite_server": (["proved"] * 3, 3, [r"1.26637 \times 10^{-6}"]),
    "quasi_input": (["proved"] * 5, 1, ["0.02303762"]),
    "phase_type": (["proved"] * 3, 3, ["1.0941138", "1.0962646"]),
    "g_networks": (["proved"] * 2, 1, ["0.83578166", "1/2\nthe routing matrix S is not"]),
    "deriving_a_queue": (["proved"] * 15, 1, ["2.2426406871", "15 proved, 0 refuted"]),
    "manuscript": (["proved"], 0, ["2 slips, 1 proved", "rho^(k + 1) for", "0 slips, 3 proved"]),
    "your_own_derivation": (
        ["proved", "refuted", *["proved"] * 4, "refuted"],
        1,
        ["6 proved, 0 refuted", "citations: cut total", "citations: Little"],
    ),
}


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def text_of(output):
    data = output.get("data", {})
    return data.get("text/markdown") or data.get("text/latex") or output.get("text", "")


def assert_shows_what_is_expected(name, notebook):
    verdicts, figures, fragments = EXPECTED[name]
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"] == []
    shown = "\n".join(map(text_of, outputs))
    assert VERDICT.findall(shown) == verdicts
    assert [fragment for fragment in fragments if fragment not in shown] == []
    images = [o.data["image/png"] for o in outputs if "image/png" in o.get("data", {})]
    assert len(images) == figures
    assert all(len(base64.b64decode(image)) < MAX_IMAGE_BYTES for image in images)


def test_every_notebook_is_there():
    assert sorted(EXPECTED) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_fresh_run(name, tmp_path):
    notebook = read(name)
    NotebookClient(notebook, timeout=600).execute(cwd=tmp_path)
    assert_shows_what_is_expected(name, notebook)


@pytest.mark.parametrize("name", NAMES)
def test_the_stored_run(name):
    """If this fails, run `python notebooks/refresh.py`."""
    notebook = read(name)
    nbformat.validate(notebook)
    assert_shows_what_is_expected(name, notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any(cell.metadata for cell in cells)


@pytest.mark.parametrize("name", NAMES)
def test_only_the_public_api_is_imported(name):
    source = "\n".join(cell.source for cell in code_cells(read(name)))
    modules = set(re.findall(r"^(?:from|import) (symq\S*)", source, re.MULTILINE))
    assert "symq" in modules or name == "manuscript"  # which runs the command
    assert modules <= {"symq", "symq.laws", "symq.markov"}
