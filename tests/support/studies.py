"""The examples and the tests' own studies, as paths and as dicts."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
CONFIGS = ROOT / "configs"


def reference(name):
    """A reference study as a dict, to be changed by a test."""
    study = tomllib.loads((REFERENCE / f"{name}.toml").read_text())
    if "reduced" in study:
        study["reduced"]["table"] = str(REFERENCE / study["reduced"]["table"])
    return study


def example(name):
    return tomllib.loads((CONFIGS / f"{name}.toml").read_text())


def in_one_duty(name):
    """An example with the values of its `[parameters]` alone."""
    return {key: part for key, part in example(name).items() if key != "duties"}


def real(name):
    study = tomllib.loads((ROOT / "tests" / "real" / f"{name}.toml").read_text())
    return {key: part for key, part in study.items() if key != "limits"}
