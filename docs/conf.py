"""Sphinx's settings for `make docs`.

The site's sources are the repository's own Markdown, from its root, so one relative link serves
both. What plain Markdown cannot hold is added here: the navigation, which follows the README's
table of pages, and the generated parts of the reference.
"""

import inspect
import re
import shutil
from pathlib import Path

import typer
from pygments.lexers import TextLexer
from typer.testing import CliRunner

import cranksweep
from cranksweep._cli.app import app as command_line

project = html_title = "cranksweep"
release = cranksweep.__version__

root_doc = "README"
include_patterns = ["README.md", "benchmarks/README.md", "docs/**.md"]
exclude_patterns = [".*", "site"]  # so that they are not even walked

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only, so that quotes can be copied into a study
default_role = "code"  # so that a docstring's backticks mean what they do in Markdown
autodoc_typehints = "none"  # the docstrings give types in words, with units
napoleon_use_rtype = False
nitpick_ignore_regex = [("py:.*", ".*")]  # those words are no links

html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_search_summary = False  # a browser cannot fetch those from a site on the disk
html_show_copyright = False


def navigation(readme):
    """A part of the sidebar for each row of the README's table of pages."""
    trees = []
    for caption, links in re.findall(r"^\| \*\*(.+?)\*\* \|(.*)\|$", readme, re.M):
        pages = "\n".join(re.findall(r"\]\(([^)#]+)\.md\)", links))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```")
    return "\n\n".join(trees)


def commands():
    sections = []
    for name in sorted(typer.main.get_command(command_line).commands):
        run = CliRunner().invoke(command_line, [name, "--help"], prog_name="cranksweep")
        if run.exit_code:
            raise RuntimeError(f"`cranksweep {name} --help` failed: {run.output}")
        sections.append(f"### `{name}`\n\n```text\n{run.output}```")
    return "\n\n".join(["## Every command's help", *sections])


def functions():
    sections = []
    for name in sorted(set(cranksweep.__all__) - {"__version__"}, key=str.swapcase):
        is_class = inspect.isclass(getattr(cranksweep, name))
        directive = f"autoclass:: cranksweep.{name}\n   :members:"
        if not is_class:
            directive = f"autofunction:: cranksweep.{name}"
        sections.append(f"```{{eval-rst}}\n.. {directive}\n```")
    return "\n\n".join(["## Every function and class", *sections])


def add_generated(app, page, source):
    if page == root_doc:
        source[0] += f"\n{navigation(source[0])}\n"
    elif page == "docs/reference/commands":
        source[0] += f"\n{commands()}\n"
    elif page == "docs/reference/python":
        source[0] += f"\n{functions()}\n"


def add_index(app, error):
    if error is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_generated)
    app.connect("build-finished", add_index)
