"""The wheel holds all that the product needs, and its libraries and the kernels' cache behave."""

import errno
import os
import pickle
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
import tomli_w
import xarray as xr
from hatchling.builders.wheel import WheelBuilder

import cranksweep
from conftest import CONFIGS, ROOT, example
from cranksweep._results.files import opened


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


@pytest.mark.parametrize(
    "imports",
    [
        "import xarray, cranksweep",
        "import cranksweep, xarray",
        "import cranksweep; find_spec('xarray'); import xarray.testing",
    ],
)
def test_the_accessor_comes_in_either_order_and_leaves_xarrays_loader_as_it_was(tmp_path, imports):
    code = f"""from importlib.util import find_spec; {imports}
print("best" in dir(xarray.Dataset().cranksweep))
for loader in xarray.__loader__, xarray.__spec__.loader:
    print(type(loader).__name__, *sorted(vars(loader)))
"""
    assert python(code, tmp_path).splitlines() == ["True", *2 * ["SourceFileLoader name path"]]


@pytest.mark.skipif(sys.platform == "win32", reason="replaces a file that is open")
def test_a_replaced_result_is_read_anew_while_the_old_one_is_open(cli, tmp_path):
    study, path = example("slider-crank") | {"store": {"curves": ["speed"]}}, tmp_path / "a.nc"
    (tmp_path / "a.toml").write_text(tomli_w.dumps(study))
    assert cli("sweep", "a.toml", "-o", path, "--steps", 24).status == 0
    with xr.open_dataset(path) as old, cranksweep.sweep(study, path, steps=36, force=True) as new:
        with opened(path) as queried:
            assert [one["speed"].values.shape[-1] for one in (old, new, queried)] == [24, 36, 36]
        with pickle.loads(pickle.dumps(new)) as copy:
            xr.testing.assert_identical(copy, new)


def test_an_open_reader_sees_the_designs_that_a_resumed_sweep_adds(cli):
    def stop(done, total):
        raise KeyboardInterrupt

    study = CONFIGS / "slotter.toml"
    with pytest.raises(KeyboardInterrupt):
        cranksweep.sweep(study, "a.nc", steps=24, progress=stop)
    assert cli("info", "a.nc").status == 0
    with xr.open_dataset("a.nc") as early:
        last = dict.fromkeys(early["stroke"].dims, -1)  # one value, which HDF5 keeps in a buffer
        assert early["stroke"][last].isnull()
        with cranksweep.sweep(study, "a.nc", steps=24) as resumed:
            assert early["stroke"][last] == resumed["stroke"][last] > 0


def test_every_command_has_its_help_and_a_missing_argument_is_named(cli):
    commands = re.findall(r"^  ([a-z-]+)  ", cli("--help").out.split("Commands:")[1], re.M)
    assert "sweep" in commands
    for command in commands:
        run = cli(command, "--help")
        assert run.status == 0 and run.out.startswith(f"Usage: cranksweep {command} ")
    assert "Missing argument" in cli("sweep").err


@pytest.mark.skipif(sys.platform == "win32", reason="has no flock")
@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_sweep_runs_on_a_file_system_without_locks(cli, monkeypatch):
    refused = []

    def flock(*arguments):
        refused.append(arguments)
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr("fcntl.flock", flock)
    assert cli("sweep", CONFIGS / "slider-crank.toml").status == 0
    assert refused and os.listdir("results") == ["slider-crank.nc"]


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


def test_the_cache_follows_a_callee_in_another_folder(answer, tmp_path):
    assert [answer(value) for value in (1, 1, 2)] == ["1 0", "1 1", "2 0"]
    nowhere = str(tmp_path / "cranksweep_kernels" / "caller.py" / "not-a-folder")
    assert answer(3, NUMBA_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere, HOME=nowhere) == "3 0"


@pytest.mark.parametrize("package", ["cranksweep_kernels", "cranksweep"])
def test_a_sweep_is_tied_to_the_sources_in_every_folder(package, tmp_path):
    for source in ROOT / "kernels" / "cranksweep_kernels", ROOT / "sweeps" / "cranksweep":
        shutil.copytree(source, tmp_path / source.name)
    deep = tmp_path / package / "a" / "b"
    deep.mkdir(parents=True)

    def digest(name, text):
        for old in deep.iterdir():
            old.unlink()
        (deep / name).write_bytes(text)
        return python("from cranksweep._model.code import *; print(code_digest())", tmp_path)

    first = digest("one.py", b"X = 1\n")
    assert digest("one.py", b"X = 1\r\n") == first
    assert len({first, digest("one.py", b"X = 2\n"), digest("two.py", b"X = 1\n")}) == 3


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
