"""The wheel holds all that the product needs, and the kernels' cache behaves."""

import os
import shutil
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from conftest import ROOT


def python(code, folder, **environment):
    run = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


def test_the_wheel_works_away_from_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    code = """
import cranksweep
study, table = cranksweep.init("torque-table")
cranksweep.sweep(study, "punch.nc").cranksweep.report("punch.html")
print(cranksweep.__file__)
"""
    assert python(code, tmp_path, PYTHONPATH=str(tmp_path / "site")).startswith(str(tmp_path))
    assert "4A80B4" in (tmp_path / "punch.html").read_text(encoding="utf-8")


def test_help_imports_nothing_heavy(tmp_path):
    heavy = "{'numpy', 'numba', 'xarray', 'scipy', 'matplotlib'}"
    code = f"import sys, cranksweep._cli.app; print(sorted({heavy} & sys.modules.keys()))"
    assert python(code, tmp_path) == "[]"


def test_the_cache_follows_a_callee_in_another_file(tmp_path):
    package = tmp_path / "cranksweep_kernels"
    shutil.copytree(ROOT / "kernels" / "cranksweep_kernels", package)
    header = "from cranksweep_kernels.jit import inline, kernel\n"
    caller = "from cranksweep_kernels.callee import inner\n@kernel\ndef outer(): return inner()\n"
    (package / "caller.py").write_text(header + caller)
    code = (
        "from cranksweep_kernels.caller import outer; print(outer(), len(outer.stats.cache_hits))"
    )

    def answer(value, **environment):
        (package / "callee.py").write_text(f"{header}@inline\ndef inner(): return {value}\n")
        return python(code, tmp_path, PYTHONDONTWRITEBYTECODE="1", **environment)

    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [answer(value, **cache) for value in (1, 1, 2)] == ["1 0", "1 1", "2 0"]
    nowhere = str(package / "caller.py" / "not-a-folder")
    assert answer(3, NUMBA_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere, HOME=nowhere) == "3 0"
