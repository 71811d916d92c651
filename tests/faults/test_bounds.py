"""One design takes bounded time and memory, and what is too large is refused with its cause."""

import ctypes
import math
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import cranksweep
from cranksweep import InputError, Model, _resources
from cranksweep._engine.compiled import machine, memory
from cranksweep._engine.stages import motion
from support.changed_studies import changed
from support.processes import on_linux
from support.studies import example

HERE = Path(__file__).parent


@pytest.mark.slow
def test_a_coupling_too_stiff_to_follow_is_given_up_after_a_few_marches(monkeypatch):
    room, solve = [], motion.solve_drives

    def counted(run, *others):
        room.append(run.steps.nbytes)
        return solve(run, *others)

    monkeypatch.setattr(motion, "solve_drives", counted)
    found = cranksweep.analyze(HERE / "stiff-coupling.toml")
    assert "rings too many times" in found.attrs["problem"]
    assert math.isnan(found["flywheel_required"])  # and not the least that can be followed
    assert len(room) < 20 and max(room) < 600e6


@pytest.mark.slow
def test_designs_that_do_not_fit_together_are_solved_apart_and_one_alone_is_given_up(monkeypatch):
    model, wheels = Model(example("slotter")), np.linspace(20, 60, 11)
    expected, solve = model.evaluate({"flywheel": wheels}), motion.solve_drives

    def cramped(run, designs, *others):
        fits = designs.flywheel.size < 3 and wheels[4] not in designs.flywheel
        return fits and solve(run, designs, *others)

    monkeypatch.setattr(motion, "solve_drives", cramped)
    monkeypatch.setattr(memory, "_MOST_BYTES", 10**7)
    found = model.evaluate({"flywheel": wheels}, ["fluctuation", "speed_mean"])
    assert found["status"].tolist() == [0] * 4 + [7] + [0] * 6
    assert np.isnan(found["fluctuation"][4]) and not found["feasible"][4]
    for name in "fluctuation", "speed_mean":
        np.testing.assert_allclose(*(np.delete(x[name], 4) for x in (found, expected)), rtol=1e-6)


def with_table(rows, throws, noise=0.0):
    study, angles = tomllib.loads((HERE / "typed-back.toml").read_text()), np.linspace(0, 360, rows)
    pressures = 1 + 30 * np.exp(-(((angles - 180) / 25) ** 2)) + noise * (np.arange(rows) % 2)
    table = {"angle [deg]": angles, "pressure [bar]": pressures}
    study["loads"] = [{"type": "pressure", "link": "ram", "bore": "60 mm", "table": table}]
    return changed(study, "crank.throws", [f"{n} deg" for n in range(throws)])


@pytest.mark.slow
def test_tables_too_long_for_the_memory_are_refused_at_once(monkeypatch):
    with pytest.raises(InputError, match=r"for each of 64 throws.*The limit is \d"):
        Model(with_table(9001, 64, noise=0.01))
    monkeypatch.setattr(machine, "memory_allowance", lambda: 2e9)
    with pytest.raises(InputError, match="The limit is 2 GB") as refusal:
        Model(with_table(36_001, 64))
    holds = int(str(refusal.value).split("holds ")[1].split()[0].replace(",", ""))
    Model(with_table(holds - 5, 64, noise=0.01))


@pytest.mark.slow
def test_a_sweep_takes_no_more_threads_than_the_memory_holds(monkeypatch):
    monkeypatch.setattr("cranksweep._sweep.run.memory_allowance", lambda: 1)
    monkeypatch.setattr("cranksweep._sweep.run.usable_cores", lambda: 4)
    study = example("slotter") | {"sweep": {"flywheel": [1, 2]}}
    assert cranksweep.sweep(study, dry_run=True)["threads"] == 1


@pytest.mark.parametrize(
    ("values", "metrics", "message"),
    [
        ({}, 3, "metrics is 3"),
        ({}, ["stroke", 3], "Give a name, or a list of names"),
        ({}, [["stroke"]], "Give a name, or a list of names"),
        ({"flywheel": np.ones((10**6, 1)), "ratio": np.ones(10**6)}, None, "designs would take"),
        ({"flywheel": np.broadcast_to(np.float32(1), 10**12)}, None, "designs would take"),
        ({"flywheel": np.ones((10**5, 1)), "ratio": np.ones(10**4)}, "speed", "designs would take"),
        ({"flywheel": np.ones((1,) * 40)}, None, "40 axes"),
    ],
)
def test_evaluate_names_what_it_cannot_do(values, metrics, message):
    with pytest.raises(InputError, match=message):
        Model(example("slotter")).evaluate(values, metrics)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*no result depends")
def test_the_duty_counts_among_a_files_dimensions():
    study = example("slotter") | {"duties": {"short": {"rod_length": "340 mm"}}}
    study["parameters"] |= {f"p{n}": 1 for n in range(30)}
    study["sweep"] = {f"p{n}": [1] for n in range(30)}
    with pytest.raises(InputError, match="30 dimensions, and a result file takes 29 beside"):
        cranksweep.sweep(study)
    del study["sweep"]["p0"]
    assert cranksweep.sweep(study)["status"].size == 1


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/", {"memory.max": "max"}, math.inf),
        ("0::/a/b", {"a/memory.max": "2000\n", "a/b/memory.max": "4000\n"}, 2000),
        ("3:memory:/x\n1:pids:/", {"memory/x/memory.limit_in_bytes": "5000"}, 5000),
        ("", {}, math.inf),
    ],
)
def test_a_control_group_limits_the_memory(tmp_path, monkeypatch, membership, files, limit):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert _resources.memory_quota(tmp_path / "membership", tmp_path) == limit
    monkeypatch.setattr(_resources, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(_resources, "_GROUPS", tmp_path)
    if sys.platform == "linux" and limit < math.inf:
        assert _resources.memory_allowance.__wrapped__() == limit / 2


def test_windows_is_asked_for_its_memory():
    class Status(ctypes.Structure):  # MEMORYSTATUSEX
        _fields_ = (
            ("length", ctypes.c_uint32),
            ("load", ctypes.c_uint32),
            ("total", ctypes.c_uint64),
            ("others", ctypes.c_uint64 * 6),
        )

    def fill(buffer):
        status = Status.from_buffer(buffer)
        status.load, status.total = 40, 16 << 30
        return status.length == ctypes.sizeof(Status)

    assert _resources.windows_memory(SimpleNamespace(GlobalMemoryStatusEx=fill)) == 16 << 30


@pytest.mark.slow
@on_linux
def test_ctrl_c_does_not_wait_for_compiled_code():
    code = """import signal, cranksweep, hashlib
signal.signal(signal.SIGINT, signal.default_int_handler)
def for_hours(*_, **__):  # free of the GIL and deaf to signals, as a kernel is
    print(flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1, 4096)
cranksweep.info = for_hours
from cranksweep.__main__ import run
run()"""
    with subprocess.Popen([sys.executable, "-c", code, "info", "a.nc"], stdout=-1) as command:
        try:
            command.stdout.readline()
            time.sleep(0.2)
            command.send_signal(signal.SIGINT)
            assert command.wait(60) == 130
        finally:
            command.kill()


@pytest.mark.slow
def test_only_one_model_of_a_thread_keeps_large_pools(monkeypatch):
    monkeypatch.setattr(memory, "_LARGE_POOL", 0)
    first, second = (Model(example("slotter")) for _ in range(2))
    before = first.evaluate()
    second.evaluate()
    assert second._machine.memory._pools and not first._machine.memory._pools
    np.testing.assert_equal(first.evaluate(), before)
