"""Mistakes in the pack language, which are reported with the kernel's own line."""

import ast
import functools
import inspect
import linecache
import sys
import textwrap
from collections.abc import Iterator
from types import CodeType, FrameType

_LIBRARIES = ("contextlib", "numpy")  # through which a kernel's line may reach the language
_SHARED = ast.expr_context, ast.operator, ast.cmpop, ast.unaryop, ast.boolop  # among all nodes
_OWN_SCOPES = ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


class LanguageError(TypeError):
    """Code that would compile to something other than what it seems to say."""

    def __init__(self, message: str, line: str = "") -> None:
        super().__init__(f"{line or kernel_line()}: {message}")


def _callers() -> Iterator[FrameType]:
    frame = sys._getframe(1)
    while frame.f_back is not None:
        frame = frame.f_back
        yield frame


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]


def _is_language(frame: FrameType) -> bool:
    return frame.f_globals.get("__package__") == __package__ or _package(frame) in _LIBRARIES


def kernel_line() -> str:
    """The file and line that is being traced or compiled, or else that called the language."""
    for frame in _callers():
        if _package(frame) == "numba":  # the object that lowers a compiled function knows its line
            if place := getattr(frame.f_locals.get("self"), "loc", None):
                return f"{place.filename}, line {place.line}"
        elif not _is_language(frame):
            return f"{frame.f_code.co_filename}, line {frame.f_lineno}"
    return "a kernel"


def check_block() -> None:
    """Refuse a `when` or an `each` that changes one of Python's variables from outside it.

    Python runs such a block exactly once, however often the kernel will. A block that yields is
    the body of its caller's loop too, so that is checked next.
    """
    for frame in _callers():
        if _package(frame) == "numba":
            return
        if not _is_language(frame):
            yields = _check_statement(frame.f_code, frame.f_lineno)
            if not (yields and frame.f_code.co_flags & inspect.CO_GENERATOR):
                return


@functools.cache
def _function(code: CodeType) -> ast.AST:
    """Its syntax, with the file's line numbers; empty for an expression, or if it has no source."""
    last = max(line or 0 for _, line, _, _ in code.co_positions())
    lines = linecache.getlines(code.co_filename)[code.co_firstlineno - 1 : last]
    try:
        return ast.parse("\n" * (code.co_firstlineno - 1) + textwrap.dedent("".join(lines)))
    except SyntaxError:
        return ast.Pass()


@functools.cache
def _check_statement(code: CodeType, line: int) -> bool:
    """Check the `for` or `with` that begins at this line. Returns whether its body may yield."""
    function = next(iter(getattr(_function(code), "body", ())), None)
    if not isinstance(function, ast.FunctionDef):
        return True
    nodes = [node for statement in function.body for node in _in_order(statement)]
    blocks = [n for n in nodes if isinstance(n, ast.For | ast.With) and n.lineno <= line]
    if not blocks or line >= blocks[-1].body[0].lineno:
        return any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes)
    inside = [node for statement in blocks[-1].body for node in _in_order(statement)]
    for node in inside:
        if isinstance(node, ast.Return | ast.Break):
            raise LanguageError(
                "traced code cannot leave a `when` or an `each` early. Store what it finds, or"
                " make the function `@compiled`.",
                f"{code.co_filename}, line {node.lineno}",
            )
    names = [node for node in inside if isinstance(node, ast.Name)]
    assigned = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    for later in inside, nodes[nodes.index(inside[-1]) + 1 :]:
        for name in _read_first(later, assigned):
            raise LanguageError(
                f"`{name.id}` is assigned within the block at line {blocks[-1].lineno}, which"
                " Python runs exactly once. Keep it in a struct's field, or choose with `where`.",
                f"{code.co_filename}, line {name.lineno}",
            )
    return any(isinstance(node, ast.Yield | ast.YieldFrom) for node in inside)


def _read_first(nodes: list[ast.AST], names: set[str]) -> Iterator[ast.Name]:
    """Where one of these names is read before it has been assigned."""
    unassigned = set(names)
    for node in nodes:
        if isinstance(node, ast.Name) and node.id in unassigned:
            unassigned.remove(node.id)
            if isinstance(node.ctx, ast.Load):
                yield node


def _in_order(node: ast.AST) -> Iterator[ast.AST]:
    """A node and its parts, as Python evaluates them. An inner scope gives only what it reads."""
    yield node
    if isinstance(node, _OWN_SCOPES):
        inner = list(ast.walk(node))
        own = {n.arg for n in inner if isinstance(n, ast.arg)}
        own |= {n.id for n in inner if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        yield from (n for n in inner if isinstance(n, ast.Name) and n.id not in own)
        return
    if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
        yield ast.copy_location(ast.Name(node.target.id, ast.Load()), node)
    parts = [part for part in ast.iter_child_nodes(node) if not isinstance(part, _SHARED)]
    first = node.iter if isinstance(node, ast.For) else getattr(node, "value", None)
    for part in sorted(parts, key=lambda part: part is not first):
        yield from _in_order(part)
