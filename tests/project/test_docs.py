"""The manual's commands and examples run, its links lead somewhere, and its lists are whole."""

import doctest
import inspect
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

import cranksweep
from cranksweep._glossary import VARIABLES
from support.studies import ROOT

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, ROOT / "benchmarks" / "README.md", *sorted(DOCS.rglob("*.md"))]
MOST_WORDS_TO_READ = 12_000  # about an hour
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
NAMED_FILE = re.compile(r"# (\S+\.(?:toml|csv))\b")
# These show how to start servers, or to run benchmarks that take minutes.
NOT_RUN = re.compile(r"dask scheduler|SLURMCluster|make bench")
SERVERS = {"explore"}  # they run until Ctrl-C


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def pages_linked(text):
    return {ROOT / target for target in re.findall(r"\]\(([\w/-]+\.md)\)", text)}


def pictures_shown(page):
    return re.findall(r"\]\((?:\.\./)*pictures/([^)]+)\)", text_of(page))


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
    ids=name_of,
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
        elif kind == "text" and page == README:
            _, *untimed = code.splitlines()
            assert untimed == printed.splitlines()[1 : len(untimed) + 1]
    drawn = [name for name in pictures_shown(page) if name.endswith(".png")]
    assert [name for name in drawn if not Path(name).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_hides_in_a_block_that_is_not_run(page):
    for kind, code in blocks(page):
        if kind == "toml":
            tomllib.loads(code)
        elif kind not in ("sh", "console", "python") and not NOT_RUN.search(code):
            hidden = re.findall(r"^(?:\$ )?(?:cranksweep|import|python) (\S+)", code, re.M)
            assert set(hidden) <= SERVERS, code


def test_the_readme_leads_to_every_page():
    assert pages_linked(text_of(README).split("## Manual")[1]) == set(PAGES) - {README}


def test_what_is_read_takes_an_hour():
    """Whatever stands between spaces counts as a word, in code too."""
    read = pages_linked(re.search(r"^\| \*\*Read\*\* .*", text_of(README), re.M)[0])
    assert read == {*DOCS.glob("*.md"), *DOCS.glob("guides/*.md")}
    assert sum(len(text_of(page).split()) for page in read) <= MOST_WORDS_TO_READ


def test_the_gallery_has_every_example():
    shown = re.findall(r"^cranksweep init (\S+)", text_of("gallery.md"), re.M)
    assert sorted(shown) == sorted(path.stem for path in (ROOT / "configs").glob("*.toml"))


def test_every_picture_is_shown():
    kept = {path.name for path in (DOCS / "pictures").iterdir() if path.suffix in (".png", ".svg")}
    assert kept == {name for page in PAGES for name in pictures_shown(page)}


@pytest.mark.slow
def test_the_groups_can_be_drawn_again(tmp_path):
    runpy.run_path(str(DOCS / "pictures" / "groups.py"))["draw_all"](tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(pictures_shown("concepts.md"))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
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
    assert wrongly_listed(text_of("reference/result-file.md")) == []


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
    assert wrongly_listed(text_of("reference/result-file.md").replace(right, wrong)) == names


def test_the_references_are_whole(cli):
    for command in re.findall(r"^  ([a-z-]+)  ", cli("--help").out.split("Commands:")[1], re.M):
        assert f"| `{command} " in text_of("reference/commands.md")

    page = text_of("reference/python.md")
    for name in cranksweep.__all__:
        listed = re.search(rf"`{name}(\(.*?\))?`", page)
        assert listed, name
        if inspect.isfunction(function := getattr(cranksweep, name)):
            arguments = inspect.signature(function).parameters.keys() - {"overrides", "steps"}
            assert arguments <= set(re.findall(r"\w+", listed[1])), name


CALLABLES = [
    *filter(inspect.isfunction, (getattr(cranksweep, name) for name in cranksweep.__all__)),
    cranksweep.Model,
    cranksweep.Model.evaluate,
]


@pytest.mark.parametrize("public", CALLABLES, ids=lambda public: public.__name__)
def test_a_public_docstring_gives_each_argument(public):
    section = inspect.getdoc(public).split("Parameters\n----------\n")[1].split("\n\n")[0]
    listed = ", ".join(re.findall(r"^(\w[\w, ]*) : ", section, re.M)).split(", ")
    assert listed == [name for name in inspect.signature(public).parameters if name != "self"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")
@pytest.mark.parametrize("public", CALLABLES, ids=lambda public: public.__name__)
def test_a_public_docstring_has_an_example_that_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"cranksweep": cranksweep}
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, public.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed
