"""The wheel holds all that the product needs, and its libraries behave as it expects."""

import errno
import os
import pickle
import sys
import zipfile

import pytest
import tomli_w
import xarray as xr
from hatchling.builders.wheel import WheelBuilder

import cranksweep
from cranksweep._results.files import opened
from support.processes import python
from support.studies import CONFIGS, ROOT, example


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
