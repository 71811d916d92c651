"""All commands, the report and a sweep give one least flywheel, and one verdict with it.

`benchmarks/one_answer.py` runs the same check on many more seeds.
"""

import pytest

from support.least_wheel import check_one_answer, seeded_study
from support.studies import CONFIGS, example

SIZED = [
    path.stem
    for path in sorted(CONFIGS.glob("*.toml"))
    if "motor" in example(path.stem).get("drive", {}) and "limits" in example(path.stem)
]


@pytest.mark.slow
@pytest.mark.parametrize("name", SIZED)
def test_an_example(name, tmp_path):
    study = example(name)
    if isinstance(table := study.get("reduced", {}).get("table"), str):
        study["reduced"]["table"] = str(CONFIGS / table)
    assert check_one_answer(study, tmp_path) >= 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 10, 15, 22])
def test_a_random_study(seed, tmp_path):
    check_one_answer(seeded_study(seed), tmp_path)
