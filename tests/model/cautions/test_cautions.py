"""Each caution appears where it could change the decision, and goes once its cure is taken."""

import copy
import dataclasses
import math
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import cranksweep
from cranksweep._model.cautions import RULES
from cranksweep._model.verdict import judge
from support.changed_studies import GONE, changed, saved
from support.studies import ROOT, reference

MOTOR = {
    "power": "4 kW",
    "rated_speed": "1440 rpm",
    "no_load_speed": "1500 rpm",
    "breakdown": 2.5,
    "starting": 2,
    "inertia": 0.01,
}
# A load of 100 +- 50 N m, on a drive that is rated for 318 N m at the crank.
SOUND = {
    "parameters": {"load": 1.0},
    "reduced": {
        "table": {"angle [deg]": [0, 90, 270, 360], "torque [N m]": [100, 150, 50, 100]},
        "inertia": 1,
        "speed": "120 rpm",
        "scale": "load",
    },
    "drive": {"motor": MOTOR, "flywheel": 50},
    "limits": {"fluctuation": "5 %"},
}


def sound(**changes):
    study = SOUND
    for path, value in changes.items():
        study = changed(study, path.replace("__", "."), value)
    return study


def cautions(study):
    return {one.name: one.text for one in judge(cranksweep.Model(study)).cautions}


def figure(study, name):
    return float(cranksweep.Model(study).evaluate({}, name)[name])


def test_a_sound_design_has_none(cli, tmp_path):
    assert cranksweep.analyze(SOUND).attrs["cautions"] == ""
    assert cli("analyze", saved(SOUND, tmp_path), "--json").json["cautions"] == []


WEAK = {"endurance_torque": 90, "ultimate_torque": 100}
REVERSING = [100, 900, -700, 100]


@pytest.mark.parametrize(
    ("name", "fault", "cure"),
    [
        ("coupling_strength", {"coupling": WEAK}, {"coupling__ultimate_torque": 2000}),
        # The rigid start takes about 600 N m, and a sudden load doubles on a spring.
        (
            "coupling_strength",
            {"coupling": WEAK | {"ultimate_torque": 1000}},
            {"coupling__ultimate_torque": 2000},
        ),
        (
            "coupling_fatigue",  # the load swings by 50 N m, with no wheel to shield it
            {"coupling": {"endurance_torque": 20, "ultimate_torque": 5000}, "drive__flywheel": 0},
            {"coupling__endurance_torque": 200},
        ),
        ("cannot_start", {"drive__motor__starting": 0.2}, {"drive__motor__starting": 1}),
        ("constant_speed", {"drive": GONE}, {"drive": {"motor": "constant-torque"}}),
        ("off_speed", {"drive__ratio": 20}, {"drive__supply": "inverter"}),
        (
            "near_breakdown",
            {"drive__motor__breakdown": 1.1, "parameters__load": 2.7},
            {"drive__motor__breakdown": 1.5},
        ),
        ("gear_efficiency", {"drive__flywheel_shaft": "motor"}, {"drive__gear_efficiency": 1}),
        (
            "backlash",
            {"reduced__table__torque [N m]": REVERSING, "drive__flywheel": 20},
            {"drive__flywheel": 2000},
        ),
        ("pull_up", {"limits__start_time": 1.3}, {"drive__motor__pull_up": 1.7}),
        ("pull_up", {"drive__motor__starting": 0.38}, {"drive__motor__starting": 1}),
        ("thin_margin", {"limits__input_torque_peak": 152}, {"limits__input_torque_peak": 160}),
    ],
)
def test_a_caution_and_its_cure(name, fault, cure):
    assert name in cautions(sound(**fault))
    assert name not in cautions(sound(**fault | cure))


def test_a_limit_on_the_start_with_room_for_a_dip_needs_no_pull_up():
    assert cautions(sound(limits__start_time=2 * figure(SOUND, "start_time"))) == {}


def test_a_rotor_matters_only_beside_a_light_wheel():
    def near_its_limit(flywheel):
        study = sound(drive={"motor": "4A100L4", "flywheel": flywheel})
        return cautions(changed(study, "limits.fluctuation", 1.1 * figure(study, "fluctuation")))

    assert "rotor_inertia" in near_its_limit(1)
    assert "rotor_inertia" not in near_its_limit(100)


def test_friction_matters_only_near_a_limit():
    study = changed(reference("slotter"), "drive.flywheel", 40)
    assert "friction" in cautions(study)
    assert "friction" not in cautions(changed(study, "limits.fluctuation", 0.1))


@pytest.mark.parametrize(
    ("formula", "warned"), [("range(point_x.A)", False), ("max(input_torque)", True)]
)
def test_the_loads_are_doubted_only_in_a_metric_that_they_change(formula, warned):
    study = changed(reference("slotter"), "metrics", {"own": formula})
    study = changed(study, "limits", {"own": 1.01 * figure(study, "own")})
    assert [name in cautions(study) for name in ("friction", "thin_margin")] == [warned] * 2


def test_a_lag_that_cannot_decide_is_advice_and_no_caution():
    study = sound(drive__flywheel=0, limits__fluctuation=0.5)
    design = cranksweep.analyze(study)
    assert "lags" in design.attrs["advice"] and "lags" not in design.attrs["cautions"]
    tight = changed(study, "limits.fluctuation", 1.05 * float(design["fluctuation"]))
    assert cautions(tight)["motor_lag"] == cranksweep.analyze(tight).attrs["advice"]


def test_a_lag_names_first_the_limit_that_it_harms():
    study = sound(drive__flywheel=0, limits__fluctuation=0.5)
    study = changed(study, "limits.fluctuation", 1.01 * figure(study, "fluctuation"))
    assert not cranksweep.analyze(changed(study, "drive.characteristic", "dynamic"))["feasible"]
    text = cautions(study)["motor_lag"]
    assert "which would raise fluctuation" in text and "break the limit on fluctuation" in text


def test_the_headline_tells_of_a_motor_that_cannot_start():
    verdict = judge(cranksweep.Model(sound(drive__motor__starting=0.2)))
    assert verdict.feasible and "cannot start" in verdict.headline


def test_the_worst_duty_is_named_unless_all_say_the_same():
    duties = {"idle": {"load": 0.1}, "worst": {"load": 2}, "full": {"load": 1}}
    drive = {"motor": "constant-torque", "flywheel": 5, "flywheel_shaft": {"ratio": 4}}
    found = cautions(sound(duties=duties, coupling=WEAK, drive=drive, limits={"fluctuation": 0.5}))
    assert found["coupling_strength"].startswith("In the duty worst, ")
    assert "duty" not in found["gear_efficiency"]


def test_a_margin_is_that_of_the_worst_duty_against_its_own_bound():
    duties = {"light": {"load": 1, "most": 120}, "heavy": {"load": 2, "most": 400}}
    study = sound(duties=duties, parameters__most=1.0, limits={"input_torque_peak": "most * 1 N m"})
    verdict = judge(cranksweep.Model(study))
    check = verdict.deciding
    assert (check.metric, check.duty, check.holds) == ("input_torque_peak", "light", False)
    assert (check.value, check.bound, check.margin) == pytest.approx((150, 120, -0.25))
    assert not verdict.feasible and "No flywheel changes input_torque_peak" in verdict.remedy


@pytest.mark.parametrize("command", ["analyze", "flywheel", "sweep"])
def test_nobody_reads_a_sentence_twice(cli, tmp_path, command):
    study = sound(drive__ratio=20, drive__flywheel=0, coupling={"stiffness": 200})
    run = cli(command, saved(study, tmp_path))
    sentences = [x for x in re.split(r"(?<=\.)\s", (run.out + run.err).lower()) if len(x) > 30]
    assert run.status == 0 and sentences
    assert [x for x in sentences if (run.out + run.err).lower().count(x.strip()[-60:]) > 1] == []
    assert "Warning: study.toml, drive: behind its fixed ratio" in run.err


def test_a_verdict_gives_no_warning_and_is_the_same_on_any_thread():
    models = [cranksweep.Model(sound(drive__ratio=ratio)) for ratio in (12, 20)] * 4
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("error")
        verdicts = list(pool.map(judge, models))
    assert [bool(one.cautions) for one in verdicts] == [False, True] * 4
    assert verdicts[1] == copy.copy(verdicts[3]) == judge(models[1])
    with pytest.raises(dataclasses.FrozenInstanceError):
        verdicts[0].feasible = False


def test_a_verdict_can_do_without_the_search(monkeypatch):
    model = cranksweep.Model(sound(limits__fluctuation="0.1 %"))
    whole = judge(model)
    monkeypatch.delattr("cranksweep._engine.flywheel.required._search")
    quick = judge(model, sizing=False)
    assert whole.least_flywheel > 50 and not whole.feasible
    assert quick == dataclasses.replace(whole, least_flywheel=None, remedy="")


def test_analyze_leads_with_the_verdict(cli, tmp_path):
    study = sound(coupling=WEAK, limits__fluctuation="0.1 %")
    lines = cli("analyze", saved(study, tmp_path)).out.splitlines()
    assert lines[1].startswith("This design is outside the limit on fluctuation. It needs a fly")
    headings = [line for line in lines[2:] if line and not line.startswith((" ", "Table", "Sol"))]
    assert headings[:2] == ["Limits", "Cautions"]
    assert headings[-6:] == [
        "Mechanism and load",
        "Speed",
        "Motor",
        "Coupling",
        "Start",
        "Flywheel",
    ]
    margin = 100 * (1 - figure(study, "fluctuation") / 0.001)
    assert margin < 0 and math.isclose(float(lines[4].split()[8]), margin, rel_tol=5e-3)


def test_the_manual_lists_every_caution_and_marks_the_warnings():
    page = (ROOT / "docs/reference/verdict.md").read_text("utf-8").partition("## Cautions")[2]
    firsts = " ".join(re.findall(r"^\|([^|]*)\|", page, re.M))
    listed = {name: bool(star) for name, star in re.findall(r"`(\w+)`(\*?)", firsts)}
    assert {rule.name: bool(rule.warns_at) for rule in RULES}.items() <= listed.items()
