"""The tests' folders mirror the source's, and test files share code only through `support`."""

import ast
import subprocess
import sys

import pytest

from support.studies import ROOT

TESTS = ROOT / "tests"


def folders_under(package):
    found = (path.parent.relative_to(package) for path in package.rglob("__init__.py"))
    return {"/".join(part.lstrip("_") for part in path.parts) for path in found if path.parts}


@pytest.mark.slow
def test_each_folder_of_the_source_has_a_folder_of_tests_with_a_fast_one():
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-m", "not slow"]
    listed = subprocess.check_output(command, cwd=ROOT, text=True)
    folders = folders_under(ROOT / "sweeps" / "cranksweep")
    folders |= {
        f"kernels/{name}" for name in folders_under(ROOT / "kernels" / "cranksweep_kernels")
    }
    assert folders >= {"study/tables", "kernels/simd"}
    assert {folder for folder in folders if f"\ntests/{folder}/" not in f"\n{listed}"} == set()


def imports_of_tests(code):
    """What the code imports from a test file or a conftest, in any form of the statement."""
    names = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module or ''}.{alias.name}" for alias in node.names]
    return [
        name
        for name in names
        if any(part == "conftest" or part.startswith("test_") for part in name.split("."))
    ]


def test_no_file_imports_a_test_file_or_a_conftest():
    files = [*TESTS.rglob("*.py"), *(ROOT / "benchmarks").glob("suite/*.py")]
    found = {str(path): imports_of_tests(path.read_text(encoding="utf-8")) for path in files}
    assert __file__ in found
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "code",
    [
        "from conftest import ROOT",
        "import test_start",
        "from . import test_start",
        "from ..model.test_model import study",
        "def late():\n    import model.test_model as other",
    ],
)
def test_such_an_import_is_found_in_any_form(code):
    assert imports_of_tests(code)


def test_helpers_are_in_support():
    helpers = {path for path in TESTS.rglob("*.py") if not path.name.startswith("test_")}
    assert {path for path in helpers if TESTS / "support" not in path.parents} == {
        TESTS / "conftest.py"
    }
