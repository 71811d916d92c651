"""The first compile: its time, its announcement, and the instructions that come of it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from suite.report import Row, at_least, at_most, duration
from suite.workloads import REFERENCE, ROOT


def measure(effort):
    with tempfile.TemporaryDirectory() as cache:
        reply = Path(cache) / "reply.json"
        began = time.time()
        child = subprocess.run(
            [sys.executable, "-m", "suite.assembly", REFERENCE / "slotter.toml", reply],
            cwd=ROOT / "benchmarks",
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            capture_output=True,
            text=True,
        )
        if child.returncode:
            sys.exit(child.stderr)
        found = json.loads(reply.read_text())
    if "compiling" not in child.stderr.lower():
        sys.exit("The first run did not say that it was compiling.")
    seconds = found["finished"] - began
    work = "`cranksweep analyze` with an empty cache"
    note = "One run. It says that it is compiling"
    yield Row(work, duration(seconds), "", seconds, "s", at_most(60, " s"), note)
    for module, functions in found["instructions"].items():
        packed, scalar = map(sum, zip(*functions.values(), strict=True))
        unpacked = [f"`{name}`" for name, counts in functions.items() if counts[0] < counts[1]]
        yield Row(
            f"Arithmetic instructions of `{module}`",
            f"{packed:,} packed",
            f"{scalar:,} scalar",
            100 * packed / (packed + scalar),
            "% packed",
            at_least(50, " %"),
            f"Mostly scalar: {', '.join(unpacked)}" if unpacked else "",
        )
