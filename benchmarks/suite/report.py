"""The table of results, and its place in the manual."""

import importlib.metadata
import os
import platform
import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding

import cranksweep
from suite.workloads import ROOT

PAGE = ROOT / "benchmarks" / "README.md"
DRAFT_PLOT = ROOT / "results" / "error-against-time.svg"  # until a full run publishes it
BEGIN, END = "<!-- benchmark: begin -->", "<!-- benchmark: end -->"


class Target(NamedTuple):
    bound: float
    is_most: bool
    unit: str

    def __str__(self):
        return f"at {'most' if self.is_most else 'least'} {self.bound:g}{self.unit}"

    def met_by(self, figure):
        return figure <= self.bound if self.is_most else figure >= self.bound


def at_most(bound, unit=""):
    return Target(bound, True, unit)


def at_least(bound, unit=""):
    return Target(bound, False, unit)


class Row(NamedTuple):
    work: str
    ours: str
    against: str
    figure: float
    meaning: str  # follows the figure
    target: Target | None = None
    note: str = ""

    @property
    def missed(self):
        return self.target is not None and not self.target.met_by(self.figure)

    def __str__(self):
        verdict = ["", ""]
        if self.target is not None:
            verdict = [str(self.target), "**no**" if self.missed else "yes"]
        result = f"{number(self.figure)} {self.meaning}"
        return (
            f"| {' | '.join([self.work, self.ours, self.against, result, *verdict, self.note])} |"
        )


def number(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{number(seconds / size)} {unit}"
    return f"{number(seconds * 1e6)} µs"


def times_as_long(work, ours, other, theirs, target, note=""):
    against = f"{other}: {duration(theirs)}"
    return Row(work, duration(ours), against, ours / theirs, "times as long", target, note)


def table(rows, effort):
    return "\n".join(
        [
            f"{_machine()}. {_versions()}.",
            f"Best of {effort.rounds} or more.",
            "",
            "| Work | cranksweep | Against | Result | Target | Met | Notes |",
            "|---|---|---|---|---|---|---|",
            *map(str, rows),
        ]
    )


def publish(text):
    before, begin, rest = PAGE.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        sys.exit(f"{PAGE} has no place for the table. Put back {BEGIN} and {END}.")
    shutil.copyfile(DRAFT_PLOT, PAGE.with_name(DRAFT_PLOT.name))
    text += f"\n\n![Error against time for a design, beside the peers]({DRAFT_PLOT.name})"
    PAGE.write_text(f"{before}{begin}\n\n{text}\n\n{end}{after}", encoding="utf-8")


def _machine():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor()
    family = llvmlite.binding.get_host_cpu_name()
    return f"{processor} ({family}), {os.cpu_count()} CPUs, {platform.system()}"


def _versions():
    libraries = ("numba", "numpy", "xarray", "netCDF4")
    versions = {"cranksweep": cranksweep.__version__, "Python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in libraries}
    return ", ".join(f"{name} {version}" for name, version in versions.items())
