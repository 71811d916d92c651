"""No command, power cut, full disk or quirk of Windows costs a result."""

import contextlib
import errno
import os
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import cranksweep
from cranksweep import CranksweepWarning, InputError, _files
from cranksweep._results import netcdf
from cranksweep._results.completion_mark import mark_of
from support.processes import on_linux
from support.results import saved, swept
from support.studies import CONFIGS, example

PUNCH = CONFIGS / "torque-table.toml"
ONE = [PUNCH, "--set", "flywheel=100"]
FRONT = ["--minimize", "flywheel,fluctuation"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["analyze", *ONE, "-o"],
        ["simulate", *ONE, "--turns", 1, "-o"],
        ["best", "other.nc", "-o"],
        ["best", "other.nc", "--curves"],
        ["pareto", "other.nc", *FRONT, "-o"],
    ],
    ids=lambda command: f"{command[0]} {command[-1]}",
)
def test_a_sweep_in_the_way_is_kept_under_another_name(cli, command):
    saved(swept(), "other.nc")
    cli("sweep", PUNCH, "-o", "a.nc")
    first = Path("a.nc").read_bytes()
    run = cli(*command, "a.nc")
    assert run.status == 0 and "a.nc held a sweep" in run.err and "a.sweep.nc" in run.err
    assert Path("a.sweep.nc").read_bytes() == first != Path("a.nc").read_bytes()

    again = cli(*command, "a.nc")
    assert again.status == 0 and "held a sweep" not in again.err
    second = Path(saved(swept(), "a.nc")).read_bytes()  # as xarray writes one
    assert "a.sweep-2.nc" in cli(*command, "a.nc").err
    assert (Path("a.sweep.nc").read_bytes(), Path("a.sweep-2.nc").read_bytes()) == (first, second)
    assert len(os.listdir()) == 4


def test_a_sweep_keeps_its_name_if_nothing_can_take_its_place(cli, monkeypatch):
    def replace(source, target, replace=os.replace):
        if "draft" in source.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    before = Path(saved(swept(), "a.nc")).read_bytes()
    monkeypatch.setattr(os, "replace", replace)
    assert cli("analyze", *ONE, "-o", "a.nc").status == 2
    assert os.listdir() == ["a.nc"] and Path("a.nc").read_bytes() == before


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("replaces", [False, True])
def test_a_sweep_is_on_the_disk_before_it_is_called_finished(tmp_path, monkeypatch, replaces):
    """A power cut leaves what was there at the last sync, and any part of what came later."""
    path, synced, fsync = tmp_path / "a.nc", [], os.fsync
    if replaces:
        path.write_text("old")

    def record(descriptor):
        fsync(descriptor)
        name = Path(f"/proc/self/fd/{descriptor}").readlink()
        there = path.read_bytes() if path.exists() else None
        synced.append((None if name.is_dir() else name.read_bytes(), there))

    monkeypatch.setattr(os, "fsync", record)
    cranksweep.sweep(PUNCH, path, force=True).close()
    (blank, _), (unsealed, there), (sealed, _), folder = synced
    whole = path.read_bytes()
    assert sealed == whole and folder == (None, whole)
    assert unsealed[:-100] == whole[:-100] and (there == b"old") == replaces

    expected = xr.load_dataset(path)
    for content in blank, unsealed, blank[:-200] + unsealed[-200:]:  # the last: only the ledger
        path.write_bytes(content)
        assert not mark_of(path).finished
        if content is unsealed:
            with pytest.warns(CranksweepWarning, match="has not ended"):
                cranksweep.best(path)
        else:
            assert cranksweep.info(path)["designs"].sel(status="not_run") == expected["status"].size
        with cranksweep.sweep(PUNCH, path) as resumed:
            xr.testing.assert_identical(resumed, expected)


@contextlib.contextmanager
def files_of_at_most(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize(
    "command",
    [
        ["analyze", *ONE, "-o", "a.nc"],
        ["simulate", *ONE, "--turns", 1, "-o", "a.nc"],
        ["best", "sweep.nc", "-o", "a.nc"],
        ["best", "sweep.nc", "--study", "a.toml"],
        ["export", "sweep.nc", "-o", "a.csv"],
        ["plot", "sweep.nc", "inertia", "-o", "a.png"],
        ["plot", "sweep.nc", "inertia", "-o", "a.pdf"],
    ],
    ids=lambda command: f"{command[0]} {command[-1]}",
)
def test_a_full_disk_is_named_and_the_old_file_stays(cli, command):
    saved(swept())
    assert cli(*command).status == 0
    before = Path(command[-1]).read_bytes()
    for room in 100, len(before) * 2 // 3:
        with files_of_at_most(room):
            run = cli(*command)
        assert run.status == 2 and f"Cannot write {command[-1]}: " in run.err
        assert "Free some space" in run.err
        assert Path(command[-1]).read_bytes() == before and len(os.listdir()) == 2


@on_linux
def test_a_full_disk_leaves_no_part_of_an_example(cli):
    with files_of_at_most(100):
        run = cli("init", "torque-table")
    assert run.status == 2 and "Cannot write torque-table.toml" in run.err and not os.listdir()


@pytest.mark.parametrize("progress", [True, lambda done: None])
def test_a_progress_that_cannot_be_called_is_refused_at_once(tmp_path, progress):
    with pytest.raises(InputError, match=r"progress is .*\. Give a function of the designs done"):
        cranksweep.sweep(PUNCH, tmp_path / "a.nc", progress=progress)
    assert not os.listdir(tmp_path)


@pytest.fixture
def windows(monkeypatch):
    """netCDF4 takes only ASCII paths, and a file that is open is neither moved nor replaced."""

    class AsciiOnly(type):
        def __call__(cls, path, *arguments, **options):
            if not str(path).isascii():
                raise PermissionError(13, "Permission denied")
            return netCDF4.Dataset(path, *arguments, **options)

    def replace(source, target, replace=os.replace):
        held = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
        if {os.path.realpath(source), os.path.realpath(target)} & set(held):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    library = type("netCDF4", (), {"Dataset": AsciiOnly("Dataset", (), {})})
    monkeypatch.setattr(netcdf, "netCDF4", library)
    monkeypatch.setattr(netcdf, "_WINDOWS", True)
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(_files, "_PATIENCE_SECONDS", 0.1)


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("folder", ["plain", "Jürgen/расчёт"])
def test_on_windows_any_letters_may_be_in_a_path(cli, windows, monkeypatch, folder):
    result, design = f"{folder}/größe.nc", f"{folder}/один.nc"
    os.makedirs(folder)
    monkeypatch.setattr("tempfile.tempdir", os.path.abspath(folder))
    expected = cranksweep.sweep(PUNCH)
    assert cli("sweep", PUNCH, "-o", result).status == 0
    assert cli("best", result, "--curves", design).status == 0
    assert cli("info", design).status == 0
    with cranksweep.sweep(PUNCH, result) as early:
        assert early["status"].size == expected["status"].size
        with cranksweep.sweep(PUNCH, result, force=True) as again:
            xr.testing.assert_identical(again, expected)
    assert sorted(os.listdir(folder)) == ["größe.nc", "один.nc"]


@on_linux
def test_on_windows_a_file_that_is_open_is_named_and_no_work_is_lost(cli, windows):
    cli("sweep", PUNCH, "-o", "a.nc")
    before, other = Path("a.nc").read_bytes(), example("slider-crank")
    with open("a.nc", "rb"):
        run = cli("analyze", *ONE, "-o", "a.nc")
        assert run.status == 2 and "Cannot write a.nc" in run.err and "open in another" in run.err
        with pytest.raises(InputError, match=r"finished, and waits in a\.nc\.unfinished"):
            cranksweep.sweep(other, "a.nc", force=True)
    assert Path("a.nc").read_bytes() == before
    solved = []
    with cranksweep.sweep(other, "a.nc", force=True, progress=lambda *n: solved.append(n)) as new:
        xr.testing.assert_identical(new, cranksweep.sweep(other))
    assert not solved and os.listdir() == ["a.nc"]


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["pivot_offset"]])
def test_a_classic_copy_is_read_only_if_it_is_whole(tmp_path, form, unlimited):
    path, result = tmp_path / "a.nc", swept().drop_encoding()
    result.to_netcdf(path, format=form, engine="netcdf4", unlimited_dims=unlimited)
    assert cranksweep.best(path)["fluctuation"].equals(cranksweep.best(result)["fluctuation"])
    whole = path.read_bytes()
    for kept in len(whole) - 4, len(whole) * 2 // 3, 3000, 40:
        path.write_bytes(whole[:kept])
        with pytest.raises(InputError, match="truncated or damaged"):
            cranksweep.info(path)


def test_a_copy_that_ends_in_zeros_is_refused(tmp_path):
    cranksweep.sweep(PUNCH, tmp_path / "a.nc").close()
    whole = (tmp_path / "a.nc").read_bytes()
    (tmp_path / "b.nc").write_bytes(whole[:-1000] + bytes(1000))
    with pytest.raises(InputError, match="truncated or damaged"):
        cranksweep.info(tmp_path / "b.nc")
