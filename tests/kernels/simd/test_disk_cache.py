"""Machine code on disk is used again only if it is whole, and made from today's sources."""

import shutil

import pytest

from support.processes import python
from support.studies import ROOT


@pytest.fixture
def answer(tmp_path):
    """Runs a kernel whose callee returns a value. Gives that, and the cache's hits."""
    package = tmp_path / "cranksweep_kernels"
    shutil.copytree(ROOT / "kernels" / "cranksweep_kernels", package)
    header = "from cranksweep_kernels.simd.jit import compiled, kernel\n"
    caller = "from cranksweep_kernels.a.b import inner\n@kernel\ndef outer(): return inner()\n"
    (package / "a").mkdir()
    (package / "caller.py").write_text(header + caller)
    code = (
        "from cranksweep_kernels.caller import outer; print(outer(), len(outer.stats.cache_hits))"
    )

    def run(value, **environment):
        (package / "a" / "b.py").write_text(f"{header}@compiled\ndef inner(): return {value}\n")
        environment = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | environment
        return python(code, tmp_path, PYTHONDONTWRITEBYTECODE="1", **environment)

    return run


@pytest.mark.slow
def test_the_cache_follows_a_callee_in_another_folder(answer, tmp_path):
    assert [answer(value) for value in (1, 1, 2)] == ["1 0", "1 1", "2 0"]
    nowhere = str(tmp_path / "cranksweep_kernels" / "caller.py" / "not-a-folder")
    assert answer(3, NUMBA_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere, HOME=nowhere) == "3 0"


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again(answer, tmp_path):
    value = 0x1234567890
    damages = [
        ("nbi", lambda saved: b""),
        ("nbi", lambda saved: saved[: len(saved) // 2]),
        ("nbc", lambda saved: bytes(len(saved))),
        ("nbc", lambda saved: saved.replace(value.to_bytes(5, "little"), bytes(5))),
    ]
    assert answer(value) == f"{value} 0"
    for suffix, damage in damages:
        (path,) = (tmp_path / "cache").rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert [answer(value), answer(value)] == [f"{value} 0", f"{value} 1"]


@pytest.mark.slow
def test_code_that_was_saved_for_other_arguments_is_not_used(tmp_path):
    """Two processes that save one kernel at the same moment can pick the same file name."""
    source = "from cranksweep_kernels.simd.jit import kernel\n@kernel\ndef twice(x): return x + x\n"
    (tmp_path / "doubling.py").write_text(source)
    code = "from doubling import twice; print(twice(3), twice(0.25), len(twice.stats.cache_hits))"

    def answers():
        return python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert answers() == "6 0.5 0"
    for_whole, for_real = sorted((tmp_path / "cache").rglob("*.nbc"))
    shutil.copy(for_real, for_whole)
    assert [answers(), answers()] == ["6 0.5 1", "6 0.5 2"]
