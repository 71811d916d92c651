"""Outside the language itself, every function says when it runs."""

import ast

from support.studies import ROOT

MARKS = {"kernel", "compiled", "compiled_for", "traced"}
PACKAGE = ROOT / "kernels" / "cranksweep_kernels"


def unmarked(source):
    for node in ast.parse(source).body:
        has_methods = isinstance(node, ast.ClassDef) and any(
            isinstance(member, ast.FunctionDef) for member in node.body
        )
        if isinstance(node, ast.FunctionDef) or has_methods:
            names = {getattr(getattr(one, "func", one), "id", "") for one in node.decorator_list}
            if len(names & MARKS) != 1:
                yield node.name


def test_every_function_has_one_mark():
    assert list(unmarked("def bare(): pass\n@compiled_for(X)\ndef marked(): pass")) == ["bare"]
    paths = [path for path in PACKAGE.rglob("*.py") if path.parent.name != "simd"]
    assert len(paths) > 50
    assert [(path.name, name) for path in paths for name in unmarked(path.read_text())] == []
