"""A newcomer's first sweep, with an empty kernel cache, beside that of the release."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from suite.report import Row, at_most, times_as_long
from suite.timing import Effort
from suite.workloads import ROOT

RELEASE = "40743d999a87fc8da7cc513247f0bb1625c11459"
SOURCES = ("kernels", "sweeps")


def measure(effort: Effort) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        if not _extract_release(Path(folder)):
            print(f"compile: skipped, as git cannot find commit {RELEASE[:7]}.", file=sys.stderr)
            return
        theirs = _first_sweep(Path(folder))
    work = "`cranksweep sweep` of the slotter example with an empty cache"
    note = "One run of each whole command. It says that it is compiling"
    yield times_as_long(work, _first_sweep(ROOT), "the release", theirs, at_most(0.5), note)


def _extract_release(folder: Path) -> bool:
    """A shallow clone lacks the commit, and a source archive has no history at all."""
    archive = folder / "release.zip"
    command = ["git", "archive", "--output", archive, RELEASE, *SOURCES, "configs"]
    if not shutil.which("git") or subprocess.run(command, cwd=ROOT, capture_output=True).returncode:
        return False
    shutil.unpack_archive(archive, folder)
    return True


def _first_sweep(tree: Path) -> float:
    """Wall seconds, with the sources in this tree."""
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {
            "NUMBA_CACHE_DIR": folder,
            "PYTHONPATH": os.pathsep.join(str(tree / name) for name in SOURCES),
        }

        def python(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
            command = [sys.executable, *arguments]
            child = subprocess.run(
                command, cwd=folder, env=settings, capture_output=True, text=True
            )
            if child.returncode:
                sys.exit(child.stderr)
            return child

        imported = python("-c", "import cranksweep_kernels as k; print(k.__file__)").stdout.strip()
        if not Path(imported).is_relative_to(tree):
            sys.exit(f"Python took the kernels from {imported}, and not from {tree}.")
        began = time.perf_counter()
        sweep = python("-m", "cranksweep", "sweep", tree / "configs" / "slotter.toml", "-o", "a.nc")
        seconds = time.perf_counter() - began
    if "compiling" not in sweep.stderr.lower():
        sys.exit(f"The first sweep from {tree} did not say that it was compiling.")
    return seconds
