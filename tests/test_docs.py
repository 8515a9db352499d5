"""The examples in the README, the docs and the docstrings are true, and the links lead somewhere.

A `pycon` block is a doctest. In a `console` block each `$ symq ...` is run, and what it writes to
both streams is compared with the lines below it. In either, `...` stands for any text.
"""

import doctest
import inspect
import io
import re
import shlex
import shutil
import textwrap
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import matplotlib
import pytest

import symq
from symq.cli.main import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [path for path in sorted((ROOT / "symq").rglob("*.py")) if b">>> " in path.read_bytes()]
FOLDERS_THAT_EXAMPLES_READ = ("derivations", "examples", "tests/data")
PROPERTY = property | cached_property

FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
LINK = re.compile(r"\]\(([^)\s]+)\)")


class Block(NamedTuple):
    language: str
    text: str
    line: int


def short_name(path):
    return path.relative_to(ROOT).as_posix()


def blocks_of(page):
    return [
        Block(found[1], textwrap.dedent(found[2]), page.count("\n", 0, found.start(2)))
        for found in FENCE.finditer(page)
    ]


def doctest_failures(test):
    messages = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    runner.run(test, out=messages.append, clear_globs=False)
    return messages


def console_failures(block, name):
    for command, expected in COMMAND.findall(block.text):
        lexer = shlex.shlex(command.replace("\\\n", ""), posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        program, *arguments = lexer
        if program != "symq":
            continue
        place = f"{name}, after line {block.line}: $ {command}\n"
        if any(word and set(word) <= set(lexer.punctuation_chars) for word in arguments):
            yield place + "needs a shell; quote its brackets, or move it to an sh block\n"
            continue
        with redirect_stdout(io.StringIO()) as shown, redirect_stderr(shown):
            run(arguments)
        got = re.sub(r"[ \r]+$", "", shown.getvalue(), flags=re.MULTILINE)
        if not doctest.OutputChecker().check_output(expected, got, doctest.ELLIPSIS):
            yield f"{place}Expected:\n{expected}Got:\n{got}"


def example_failures(page, name):
    failures, namespace = [], {"__name__": "__main__"}
    for block in blocks_of(page):
        if block.language == "console":
            failures += console_failures(block, name)
        elif block.language == "pycon":
            test = doctest.DocTestParser().get_doctest(
                block.text, namespace, name, name, block.line
            )
            failures += doctest_failures(test)
            namespace = test.globs
    return failures


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(path):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", path.read_text(encoding="utf-8")))
    for link in LINK.findall(prose):
        address = urlsplit(link)
        if address.scheme:
            continue
        target = path.parent / unquote(address.path) if address.path else path
        if not target.exists() or (
            address.fragment
            and unquote(address.fragment) not in anchors_of(target.read_text(encoding="utf-8"))
        ):
            yield link


@pytest.fixture
def scratch_checkout(tmp_path, monkeypatch):
    """Examples run from the project's root, and some write files there."""
    for folder in FOLDERS_THAT_EXAMPLES_READ:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    matplotlib.use("agg")


@pytest.mark.usefixtures("scratch_checkout")
@pytest.mark.parametrize("path", PAGES, ids=short_name)
def test_examples_on_a_page(path):
    if failures := example_failures(path.read_text(encoding="utf-8"), short_name(path)):
        pytest.fail("\n".join(failures), pytrace=False)


@pytest.mark.usefixtures("scratch_checkout")
@pytest.mark.parametrize("path", MODULES, ids=short_name)
def test_examples_in_docstrings(path):
    name = short_name(path).removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    tests = doctest.DocTestFinder().find(import_module(name))
    assert any(test.examples for test in tests)
    if failures := [message for test in tests for message in doctest_failures(test)]:
        pytest.fail("\n".join(failures), pytrace=False)


@pytest.mark.parametrize(
    ("page", "example"),
    [
        ("README.md", "slip.tex"),
        ("docs/own_models.md", "machines.toml"),
        ("docs/derivations.md", "mean_time.py"),
    ],
)
def test_a_file_is_shown_as_it_is(page, example):
    shown = [block.text for block in blocks_of((ROOT / page).read_text(encoding="utf-8"))]
    assert (ROOT / "examples" / example).read_text(encoding="utf-8") in shown


@pytest.mark.parametrize("path", PAGES, ids=short_name)
def test_relative_links_resolve(path):
    assert list(broken_links(path)) == []


@pytest.mark.parametrize(
    ("language", "text", "count"),
    [
        ("pycon", ">>> 1 + 1\n3", 1),
        ("pycon", ">>> x = 12\n```\n\n```pycon\n>>> x\n1...", 0),
        ("console", "$ symq --version\nsymq ...\n$ ls\nanything", 0),
        ("console", "$ symq \\\n  --version\nsymq ...\n$ symq --version\nother ...", 1),
        ("console", "$ symq no-such-command", 1),
        ("console", "$ symq eval law moment law=uniform(0,1) k=1\n...", 1),
        ("sh", "$ symq no-such-command", 0),
    ],
)
def test_stale_examples_are_found(language, text, count):
    assert len(example_failures(f"```{language}\n{text}\n```\n", "page")) == count


def test_broken_links_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## A `b`, c\n[1](#a-b-c) [2](page.md#d) ![3](lost.png) `[4](code)`\n")
    assert list(broken_links(page)) == ["page.md#d", "lost.png"]


def public_items():
    """Each public name, and each method and property that a public class has from symq."""
    for module in (symq, symq.laws, symq.markov):
        for name in set(module.__all__) - {"__version__"}:
            yield name, (item := getattr(module, name))
            if inspect.isclass(item):
                for member in dir(item):
                    homes = [base for base in item.__mro__ if member in vars(base)]
                    if member[0] != "_" and homes and homes[0].__module__.startswith("symq"):
                        forms = [vars(base)[member] for base in homes]
                        if inspect.isfunction(forms[0]) or isinstance(forms[0], PROPERTY):
                            described = (form for form in forms if form.__doc__)
                            yield f"{name}.{member}", next(described, forms[0])


def lacking_in_docstring(item):
    """A property needs only a sentence, since its class has the example."""
    if not (text := item.__doc__):
        return ["a docstring"]
    if isinstance(item, PROPERTY):
        return []
    names = []
    if item is not symq.Formula:  # `formula` makes it
        with suppress(ValueError):  # an exception has no signature
            names = [x for x in inspect.signature(item).parameters if x[0] != "_" and x != "self"]
    return [x for x in names if not re.search(rf"\b{x}\b", text)] + ["an example"] * (
        ">>>" not in text
    )


def test_every_public_name_documents_its_parameters_and_has_an_example():
    items = dict(public_items())
    assert {"evaluate", "Derivation.step", "Pareto.tail", "Chain.states"} <= items.keys()
    assert {name: x for name, item in items.items() if (x := lacking_in_docstring(item))} == {}


def test_a_thin_docstring_is_found():
    def loss(load, servers):
        """Erlang's formula for this load."""

    assert lacking_in_docstring(loss) == ["servers", "an example"]
