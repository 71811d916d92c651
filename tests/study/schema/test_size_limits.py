"""A study that is too large is refused, and the largest that is allowed can be used."""

import pickle

import pytest

from cranksweep import InputError
from cranksweep._study.load import load_study
from support.changed_studies import agitator, saved
from support.studies import example

pytestmark = pytest.mark.filterwarnings("error::cranksweep.CranksweepWarning")


@pytest.mark.slow
def test_the_largest_expressions_can_be_evaluated_and_sent_to_a_worker():
    chain = {f"p{n}": f"p{n + 1} + 1" for n in range(996)} | {"p996": "+".join("1" * 100)}
    study = agitator("drive.shafts", [{"inertia": "+".join("1" * 100), "ratio": 1}] * 100)
    study["parameters"] |= chain
    loaded = pickle.loads(pickle.dumps(load_study(study)))
    assert loaded.resolve({})["p0"] == 1096
    assert loaded.drive.gearbox_inertia.evaluate({}) == 10_000


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("parameters", {f"p{n}": 1 for n in range(1001)}, "limit of 1,000 names"),
        ("groups", [{}] * 101, "groups: there are 101, over the limit of 100"),
        ("loads", [{}] * 101, "loads: there are 101, over the limit of 100"),
        ("crank", {f"k{n}": 1 for n in range(5000)}, "stopped after 100 mistakes"),
        ("crank.cycle", "65 rev", "up to 64 turns"),
    ],
)
def test_size_limits(path, value, message):
    with pytest.raises(InputError, match=message):
        load_study(agitator(path, value))


def chain(count):
    """Sliders on one crank pin, each with a mass, and the last with a load."""
    study = example("slider-crank")
    group = study["groups"][0]
    study["groups"] = [
        group | {"links": [f"r{n}", f"s{n}"], "joint": f"J{n}"} for n in range(count)
    ]
    study["links"] = {f"s{n}": {"mass": 1} for n in range(count)}
    study["loads"] = [{"type": "cutting", "link": f"s{count - 1}", "force": 1}]
    return study


FAR_POINTS = {f"P{n}": [0, 0] for n in range(999)}
TWO_TURNS = {"angle [deg]": [0, 400, 720], "torque [N m]": [0, 5, 0]}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (chain(103), "groups: there are 103"),
        (agitator("parameters", {f"p{n}": 1 for n in range(1001)}), "1,000 names"),
        (agitator("ground", agitator()["ground"] | FAR_POINTS), "1,000 names"),
        (agitator("links.crank.points", FAR_POINTS), "1,000 points"),
        (agitator("parameters.crank_length", "1" * 2001), "2,000 characters"),
        (agitator("drive.shafts", [{"inertia": 1, "ratio": 1}] * 101), "shafts: there are 101"),
        ({"reduced": {"table": TWO_TURNS, "speed": "1 rpm", "cycle": "65 rev"}}, "64 turns"),
    ],
)
def test_going_over_a_limit_is_the_only_mistake(study, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_study(study)
    assert "\n" not in str(refusal.value)


def test_steps_turns_and_parts_are_limited_together():
    load_study(agitator(), steps=200_000)
    with pytest.raises(InputError, match=r"solver.steps: .* Use at most 3,348 steps"):
        load_study(agitator("crank.cycle", "64 rev"), steps=3349)
    load_study(agitator("crank.cycle", "64 rev"), steps=3348)


def test_a_sweep_of_1e18_designs_is_refused(cli, tmp_path):
    study = agitator()
    study["sweep"] = {n: {"from": 1, "to": 2, "count": 10**6} for n in study["parameters"]}
    run = cli("sweep", saved(study, tmp_path))
    assert run.status == 2 and "designs" in run.err
    assert not (tmp_path / "results").exists()
