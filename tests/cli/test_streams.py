"""Commands whose streams are full or closed, or that are stopped by a signal."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cranksweep._results.completion_mark import mark_of
from support.processes import on_linux
from support.results import saved, swept
from support.studies import CONFIGS

PUNCH = CONFIGS / "torque-table.toml"


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(
    ("line", "status", "complaint"),
    [
        ("init > /dev/full", 2, "Cannot write the standard output: No space"),
        ("--help > /dev/full", 2, "Cannot write the standard output: No space"),
        ("init > /dev/full 2>&1", 2, ""),
        ("init nothing 2> /dev/full", 2, ""),
        ("init >&- 2>&-", 0, ""),
    ],
)
def test_a_full_or_closed_stream_leaves_a_true_exit_status(line, status, complaint, unbuffered):
    command = ["sh", "-c", f'"$0" -m cranksweep {line}', sys.executable]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    run = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert run.returncode == status and run.stderr.startswith(complaint)
    assert run.stderr.count("\n") == bool(complaint)


@pytest.mark.slow
@on_linux
def test_a_sweep_goes_on_though_its_log_is_full(tmp_path):
    command = [sys.executable, "-m", "cranksweep", "sweep", PUNCH, "-o", tmp_path / "a.nc"]
    with open("/dev/full", "w") as full:
        assert subprocess.run(command, stdout=subprocess.DEVNULL, stderr=full).returncode == 0
    assert mark_of(tmp_path / "a.nc").finished


def command_after(preparation, *arguments):
    code = f"""import os, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, signal.SIG_DFL)
from cranksweep.__main__ import run
{preparation}
run()"""
    return [sys.executable, "-c", code, *arguments]


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", -15), ("SIGKILL", -9)])
def test_a_stopped_export_leaves_no_draft_for_good(cli, name, status):
    saved(swept())
    slow = "import cranksweep._results.export as e; e.lines = lambda *_: time.sleep(600)"
    with subprocess.Popen(command_after(slow, "export", "sweep.nc")) as export:
        try:
            while export.poll() is None and not list(Path().glob(".*draft*")):
                time.sleep(0.02)
            cli("best", "sweep.nc", "-o", "other.csv")
            assert list(Path().glob(".*draft*"))  # one that is in use is left alone
            export.send_signal(getattr(signal, name))
            assert export.wait(60) == status
        finally:
            export.kill()
    if name == "SIGKILL":
        cli("best", "sweep.nc", "-o", "other.csv")
    assert sorted(os.listdir()) == ["other.csv", "sweep.nc"]


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize(
    "preparation",
    [
        *(
            "sys.addaudithook(lambda event, details: event == 'import' and"
            f" details[0] == '{module}' and signal.raise_signal(signal.SIGINT))"
            for module in ("typer", "numpy._core._multiarray_umath")
        ),
        "import cranksweep, weakref\ncranksweep.analyze = lambda *_, **__:"
        " weakref.finalize(set(), signal.raise_signal, signal.SIGINT) and time.sleep(60)",
    ],
    ids=["first import", "later import", "finalizer"],
)
def test_ctrl_c_during_start_up_ends_quietly(preparation):
    run = subprocess.run(command_after(preparation, "analyze", PUNCH), capture_output=True)
    assert (run.returncode, run.stderr) == (130, b"")


@pytest.mark.slow
@on_linux
def test_the_log_spells_out_control_characters(cli):
    cli("sweep", PUNCH, "-o", "a\x1b.nc")
    assert r"a\u001b.nc is finished already" in cli("sweep", PUNCH, "-o", "a\x1b.nc").err
