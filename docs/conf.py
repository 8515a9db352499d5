"""The manual as a site that needs no network: `python3 run.py sphinx-build -W -c docs . site`.

The pages are plain Markdown, so that they read well in the repository too. What only the site
needs is added here: the table of contents, the API reference, and mathematics as MathML.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import symq

project = "symq"
release = symq.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*/*.md"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_preserve_defaults = True
html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = False
html_show_sourcelink = False

API_MODULES = ("symq", "symq.laws", "symq.markov")


def contents(readme):
    """The README's table of pages is the one list of them. Its first column heads the groups."""
    for caption, cells in re.findall(r"(?m)^\| (\w[^|]*?) \| (.*\]\(docs/.*)$", readme):
        pages = "\n".join(re.findall(r"\]\((docs/[\w/]+)\.md\)", cells))
        yield f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```\n"


def reference():
    for module in API_MODULES:
        members = "   :members:\n   :imported-members:\n"
        if module == "symq":  # each family of laws would repeat all of `Law`
            members += "   :inherited-members: tuple, BaseException\n"
        yield f"\n## `{module}`\n\n```{{eval-rst}}\n.. automodule:: {module}\n{members}```\n"


def extend_page(app, name, source):
    if name == root_doc:
        source[0] += "".join(contents(source[0]))
    elif name == "docs/api":
        source[0] += "".join(reference())


def write_inline(translator, node):
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def write_display(translator, node):
    translator.body.append(f"<p>{convert(node.astext(), display='block')}</p>")
    raise nodes.SkipNode


def is_bare_field(app, what, name, member, skip, options):
    """The docstring of a named tuple describes its fields."""
    return skip or (member.__doc__ or "").startswith("Alias for field")


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_display, None))
    app.connect("source-read", extend_page)
    app.connect("autodoc-skip-member", is_bare_field)
    app.connect("build-finished", add_index)
