"""The peers' own virtual environment, and running their scripts in it."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from suite.workloads import ROOT

SCRIPTS = ROOT / "benchmarks" / "peers"
REQUIREMENTS = SCRIPTS / "requirements.txt"
FOLDER = ROOT / ".venv-peers"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
SETTINGS = {
    "EXUDYN_MODULE": "fast",  # its build with AVX2 and no range checks
    "OMP_NUM_THREADS": "1",  # waiting threads would count as CPU time
    "OPENBLAS_NUM_THREADS": "1",
    "JAX_ENABLE_X64": "1",
    "JAX_PLATFORMS": "cpu",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
}
BATCHES = (256, 2048, 16384)


def install():
    """Does nothing if the environment holds today's requirements."""
    wanted, stamp = REQUIREMENTS.read_text(), FOLDER / "installed"
    if not (stamp.exists() and stamp.read_text() == wanted):
        print(f"Installing the peers in {FOLDER}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", FOLDER], check=True)
        subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "-r", REQUIREMENTS], check=True)
        stamp.write_text(wanted)


def version(package):
    return dict(re.findall(r"(\S+)==(\S+)", REQUIREMENTS.read_text()))[package]


@contextmanager
def _on_one_core() -> Iterator[None]:
    """A child inherits this. XLA starts a thread for each core that it may use."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def ask(package, path, designs, seconds, batches=BATCHES, **settings):
    """A peer's `answers`, and its `seconds` for each design if it is given time to measure them.

    A peer that works in batches tries each of these sizes, and names its best `batch`.
    """
    with tempfile.TemporaryDirectory() as folder, _on_one_core():
        reply = Path(folder) / "reply.json"
        request = {"path": path, "designs": designs, "seconds": seconds, "reply": str(reply)}
        request |= {"batches": batches, "settings": settings}
        peer = subprocess.run(
            [PYTHON, SCRIPTS / f"with_{package}.py"],
            input=json.dumps(request),
            cwd=folder,
            env=os.environ | SETTINGS,
            capture_output=True,
            text=True,
        )
        if peer.returncode:
            sys.exit(f"{package}, {path}, failed:\n{peer.stdout}{peer.stderr}")
        return json.loads(reply.read_text())
