"""Reductions of reductions, at depths that no time which doubles with each could reach."""

import os
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import cranksweep
from cranksweep._study.quantities.expression import parse

STUDY = tomllib.loads((Path(__file__).parent / "nested-reductions.toml").read_text())


def chain(formula, count):
    later = {f"m{n}": formula.format(f"m{n - 1}") for n in range(1, count)}
    return STUDY | {"metrics": {"m0": "mean(speed)"} | later}


@pytest.mark.parametrize("study", [STUDY, chain("rms(speed - {})", 200)], ids=["28", "200"])
def test_each_level_agrees_with_numpy(study):
    design = cranksweep.analyze(study, steps=3600)
    speed = design["speed"].values
    expected = np.average(speed, weights=1 / speed)
    for name in study["metrics"]:
        assert design[name] == pytest.approx(expected, rel=1e-4), name
        expected = np.sqrt(np.average((speed - expected) ** 2, weights=1 / speed))


def test_a_formula_too_deep_to_walk_is_refused():
    with pytest.raises(cranksweep.InputError, match=r"metrics\.m34: .*nested over 400 deep"):
        cranksweep.Model(chain("rms(speed - {}" + " + 1 rpm" * 10 + ")", 200))


@pytest.mark.slow
def test_an_expression_is_found_again_in_another_process():
    code = (
        "import pickle, sys; from cranksweep._study.quantities.expression import parse;"
        "sys.exit(pickle.load(sys.stdin.buffer) not in {parse('2 * a', {'a': None})})"
    )
    sent, other_hashes = pickle.dumps(parse("2 * a", {"a": None})), {"PYTHONHASHSEED": "1"}
    subprocess.run(
        [sys.executable, "-c", code], input=sent, env=os.environ | other_hashes, check=True
    )
