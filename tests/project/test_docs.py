"""The manual's commands and examples run, its links lead somewhere, and its lists are whole."""

import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import cranksweep
from cranksweep._glossary import VARIABLES
from support.studies import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
NAMED_FILE = re.compile(r"# (\S+\.(?:toml|csv))\b")
# These show how to start servers, or to run benchmarks that take minutes.
NOT_RUN = re.compile(r"dask scheduler|SLURMCluster|make bench")
SERVERS = {"explore"}  # they run until Ctrl-C


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page):
    return BLOCK.findall(text_of(page))


def commands_in(code):
    """Those of the product; the rest set it up."""
    lines = [shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines()]
    assert {line[0] for line in lines if line} <= {"cranksweep", "make", "pip"}
    return [line[1:] for line in lines if line[:1] == ["cranksweep"] and line[1] not in SERVERS]


def assert_shows(quoted, printed):
    """In this order. A page may leave out lines, and the ends of lines."""
    lines = (line.split() for line in printed.splitlines())
    for words in map(str.split, quoted):
        assert any(line[: len(words)] == words for line in lines), (words, printed)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if any(kind in ("sh", "console", "python") for kind, _ in blocks(page))
    ],
    ids=lambda page: page.name,
)
def test_every_example_runs(page, cli):
    names, printed = {}, ""
    for kind, code in blocks(page):
        if kind in ("toml", "csv") and (named := NAMED_FILE.match(code)):
            with Path(named[1]).open("a", encoding="utf-8") as file:
                file.write(code)
        elif kind == "python":
            exec(code, names)
        elif kind == "sh":
            for command in commands_in(code):
                run = cli(*command)
                assert run.status == 0, (command, run.err)
                printed = run.out
        elif kind == "console":
            typed, *quoted = code.splitlines()
            (command,) = commands_in(typed.removeprefix("$ "))
            run = cli(*command)
            assert run.status < 2, (command, run.err)
            assert_shows(quoted, run.out + run.err)
        elif kind == "text" and page.name == "README.md":
            _, *untimed = code.splitlines()
            assert untimed == printed.splitlines()[1 : len(untimed) + 1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_hides_in_a_block_that_is_not_run(page):
    for kind, code in blocks(page):
        if kind == "toml":
            tomllib.loads(code)
        elif kind not in ("sh", "console", "python") and not NOT_RUN.search(code):
            hidden = re.findall(r"^(?:\$ )?(?:cranksweep|import|python) (\S+)", code, re.M)
            assert set(hidden) <= SERVERS, code


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", text_of(PAGES[0]))
    assert set(linked) == {page.name for page in PAGES[1:]}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def listed_units(page):
    """By the names in each table's first column. A row has a unit for each, or one for all."""
    listed = {}
    for names, units in re.findall(r"^\|([^|]*)\|([^|]*)\|", page, re.M):
        names, units = re.findall(r"`(\w+)`", names), [unit.strip() for unit in units.split(",")]
        if len(units) != len(names):
            units = [", ".join(units)] * len(names)
        for name, unit in zip(names, units, strict=True):
            listed.setdefault(name, []).append(unit)
    return listed


def wrongly_listed(page):
    """The variables that have no row, or other units than their own."""
    listed = listed_units(page)
    return [
        name
        for name, variable in VARIABLES.items()
        if name not in listed or (variable.dtype == "f8" and listed[name] != [variable.units])
    ]


def test_every_variable_is_listed_with_its_units():
    assert wrongly_listed(text_of("result-file.md")) == []


@pytest.mark.parametrize(
    ("right", "wrong", "names"),
    [
        ("`stroke` | m |", "`stroke` | mm |", ["stroke"]),
        ("`start_time`* | s |", "`start_time`* | rad s-1 |", ["start_time"]),
        ("`fluctuation` | 1 |", "`fluctuation` | s-1 |", ["fluctuation"]),
        ("`joint_force_y` | N |", "`joint_force_y` | N m |", ["joint_force_x", "joint_force_y"]),
        ("| N, N m, m |", "| N m, N, m |", ["slide_force", "slide_moment"]),
        ("| N, N m, m |", "| N, N m |", ["slide_force", "slide_moment", "slide_arm"]),
        ("| `stroke` |", "| `travel` |", ["stroke"]),
        ("| `stroke` |", "| `stroke` | mm | |\n| `stroke` |", ["stroke"]),
    ],
)
def test_a_unit_that_only_contains_the_right_one_or_is_misplaced_is_found(right, wrong, names):
    assert wrongly_listed(text_of("result-file.md").replace(right, wrong)) == names


def test_the_references_are_whole(cli):
    for command in re.findall(r"^  ([a-z-]+)  ", cli("--help").out.split("Commands:")[1], re.M):
        assert f"| `{command} " in text_of("commands.md")

    page = text_of("python.md")
    for name in cranksweep.__all__:
        listed = re.search(rf"`{name}(\(.*?\))?`", page)
        assert listed, name
        if inspect.isfunction(function := getattr(cranksweep, name)):
            arguments = inspect.signature(function).parameters.keys() - {"overrides", "steps"}
            assert arguments <= set(re.findall(r"\w+", listed[1])), name
