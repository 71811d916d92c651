"""The motor's lag and the elastic coupling, against `solve_ivp`, closed forms and plain drives."""

import copy
import json
import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cranksweep
from cranksweep import CranksweepWarning, InputError
from support.mechanisms import vibrating, with_friction, worked_study
from support.oracle_drive import DrivenPress, random_press
from support.studies import ROOT, reference
from support.tiers import first_fast

REAL = ROOT / "tests" / "real"
MOTION = ["speed_mean", "fluctuation", "motor_torque_peak", "motor_torque_rms", "power_mean"]
COUPLING = ["acceleration_peak", "coupling_torque_peak", "coupling_torque_range"]
OK, STALLED, OVERLOADED, UNSTABLE = 0, 5, 6, 9


def real(name):
    return tomllib.loads((REAL / f"{name}.toml").read_text())


def solved(study, names=(*MOTION, *COUPLING), **values):
    return cranksweep.Model(study).evaluate(values, [*names, "error_estimate"])


def elastic(study, stiffness, damping=0):
    return study | {"coupling": {"elastic": True, "stiffness": stiffness, "damping": damping}}


def harmonic(drive, order=2, amplitude=1.0, mean=50.0, ahead=3.0, ripple=0.0):
    """A reduced machine at 10 rad/s, with one harmonic in its torque and in its inertia."""
    angle = np.linspace(0, 2 * math.pi, 721)
    table = {
        "angle [rad]": angle,
        "torque [N m]": mean + amplitude * np.sin(order * angle),
        "inertia [kg m^2]": ahead * (1 + ripple * np.cos(order * angle)),
    }
    return {"reduced": {"table": table, "speed": "10 rad/s"}, "drive": drive}


@pytest.mark.parametrize("name", ["agitator-elastic", "compressor"])
def test_real_machines_match_a_separate_solver(name):
    design = cranksweep.analyze(REAL / f"{name}.toml")
    for metric, value in json.loads((REAL / f"{name}.json").read_text())["summary"].items():
        assert float(design[metric]) == pytest.approx(value, rel=2e-4), metric
    assert design["power_balance_error"] < 1e-12


def test_a_larger_wheel_first_worsens_the_agitator():
    found = solved(real("agitator-elastic"), flywheel=[0, 100, 300])["fluctuation"]
    assert 100 * found == pytest.approx([8.5, 19.8, 8.6], abs=0.05)


@pytest.mark.parametrize("seed", first_fast(range(24)))
def test_random_drives_match_an_integration_that_has_settled(seed):
    press = random_press(seed)
    found = solved(press.study())
    assert found["status"] == OK and found["error_estimate"] <= 1e-4
    for name, value in press.metrics().items():
        assert found[name] == pytest.approx(value, rel=1e-4), name


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_curves_follow_the_states(seed):
    press = random_press(seed)
    angles, *expected, _ = press.cycle(press.settled(), 6000)[1]
    design = cranksweep.analyze(press.study())
    for name, curve in zip(
        ("speed", "acceleration", "motor_torque", "coupling_torque"), expected, strict=True
    ):
        sampled = np.interp(np.radians(design["angle"]), angles, curve)
        assert abs(design[name] - sampled).max() <= 2e-4 * abs(curve).max(), name


@pytest.mark.parametrize("seed", first_fast(range(18)))
def test_random_machines_meet_the_tolerance_with_any_load_and_friction(seed):
    study = worked_study(seed)
    study = vibrating(with_friction(study, seed) if seed % 6 == 5 else study, seed)
    names = [*MOTION, *COUPLING, "joint_force_peak"]
    found, exact = solved(study, names), solved(study | {"solver": {"tolerance": 1e-8}}, names)
    assert found["status"] == exact["status"] == OK
    for name in names:
        assert found[name] == pytest.approx(exact[name], rel=1e-4), name


def test_with_friction_the_motor_supplies_the_load_and_every_loss():
    """The damper's loss is what the coupling's two ends differ by, and here it has none."""
    study = elastic(real("slotter-friction"), 3e4)
    study["drive"] |= {"characteristic": "dynamic", "efficiency": 1, "flywheel": 20}
    found = solved(study, ["power_mean", "friction_power", "speed_mean"])
    smooth = {key: part for key, part in study.items() if key not in ("joints", "slides")}
    work = solved(smooth, ["input_torque_mean"])["input_torque_mean"] * found["speed_mean"]
    assert found["friction_power"] > 0.05 * work
    assert found["power_mean"] == pytest.approx(work + found["friction_power"], rel=1e-4)


@pytest.mark.parametrize("motor", ["constant-speed", "constant-torque", "linear", "dynamic"])
def test_two_masses_follow_the_closed_form_through_resonance(motor):
    behind, ahead, damping, slope, lag, amplitude = 2.0, 3.0, 1.0, 5.0, 0.04, 0.02
    drive = {"motor": motor, "gearbox_inertia": behind}
    if motor in ("linear", "dynamic"):  # so far below breakdown that Kloss's curve is straight
        ratings = {"rated_speed": "5 rad/s", "no_load_speed": "10 rad/s", "rated_torque": 5 * slope}
        ratings |= {"breakdown": 6, "time_constant": lag}
        drive |= {"motor": ratings, "characteristic": motor, "ratio": 1}
    study = elastic(harmonic(drive, amplitude=amplitude, mean=0), "k", damping)
    stiffness = np.geomspace(100, 10_000, 41)
    found = solved(study | {"parameters": {"k": 1000}}, k=stiffness)

    s = 20j
    if motor == "dynamic":
        slope *= 2 * 6 / (6 + math.sqrt(35))
    at_motor = {"constant-speed": 1e30, "constant-torque": 0, "linear": slope}
    side = at_motor.get(motor, slope / (1 + s * lag)) + s * behind
    seen = 1 / (1 / side + 1 / (stiffness / s + damping))
    swing = abs(amplitude / (seen + s * ahead))
    assert swing.max() > 3 * max(swing[0], swing[-1])
    assert (found["status"] == OK).all()
    assert found["fluctuation"] == pytest.approx(2 * swing / 10, rel=3e-4)
    assert found["coupling_torque_range"] == pytest.approx(2 * swing * abs(seen), rel=3e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stiffness", "damping"),
    [("agitator", 1e11, 0), ("agitator", 1e12, 0), ("slotter", 1e10, 1e6), ("shaper", 1e12, 1e8)],
)
def test_a_very_stiff_coupling_gives_the_rigid_results(name, stiffness, damping):
    names = [*MOTION, "coupling_torque_range", "start_time"]
    found, rigid = (
        solved(elastic(reference(name), stiffness, damping), names),
        solved(reference(name), names),
    )
    for metric in names:
        assert found[metric] == pytest.approx(rigid[metric], rel=2e-4), metric


@pytest.mark.parametrize("lag", [1e-7, 1e-10])
def test_a_very_short_lag_gives_klosss_results(lag):
    press, names = DrivenPress(kloss=True, rated_torque=200), [*MOTION, *COUPLING, "start_time"]
    found, steady = solved(replace(press, lag=lag).study(), names), solved(press.study(), names)
    for name in names:
        assert found[name] == pytest.approx(steady[name], rel=1e-4), name


def test_the_time_constant_follows_from_the_frequency_and_the_slip():
    study = real("compressor")
    critical = 20 / 1500 * (2.6 + math.sqrt(2.6**2 - 1))

    def with_motor(**figures):
        motor = {key: value for key, value in study["drive"]["motor"].items() if key != "frequency"}
        return solved(study | {"drive": study["drive"] | {"motor": motor | figures}})["fluctuation"]

    assert with_motor() == solved(study)["fluctuation"]
    timed = with_motor(time_constant=1 / (120 * math.pi * critical))
    assert with_motor(frequency="60 Hz") == pytest.approx(timed, rel=1e-9)
    assert timed != pytest.approx(with_motor(), rel=1e-3)


def test_a_design_does_not_depend_on_its_neighbours():
    study = real("agitator-elastic")
    study["drive"]["characteristic"] = "dynamic"
    model, wheels = cranksweep.Model(study), np.array([0, 1e4, 45, 100, -1, 130, 420, 5, 60, 800])
    together = model.evaluate({"flywheel": wheels}, MOTION)
    for n, wheel in enumerate(wheels):
        for name, value in model.evaluate({"flywheel": wheel}, MOTION).items():
            np.testing.assert_array_equal(together[name][n], value, name)


def test_stiffness_damping_and_ideal_drives_can_be_swept_together():
    study = elastic(reference("agitator"), "k", "c")
    study["parameters"] |= {"k": "5 kN m/rad", "c": "60 N m s"}
    study["drive"] = {"characteristic": "dynamic", "gearbox_inertia": 5}
    motors = ["IE3-4P-2.2kW", "constant-speed", "constant-torque"]
    study["sweep"] = {"k": [3e3, 2e4], "c": [20, 60], "motor": motors, "flywheel": [0, 30]}
    result = cranksweep.sweep(study)
    assert set(result["fluctuation"].dims) == set(study["sweep"]) and not result["status"].any()
    for motor in motors:
        one = {"k": 2e4, "c": 20, "motor": motor, "flywheel": 30}
        alone = cranksweep.analyze(study, overrides=one)["fluctuation"]
        assert result["fluctuation"].sel(one) == pytest.approx(float(alone), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("stiffness", [900, 1130, 1200, 1270, 1500])
def test_a_varying_inertia_makes_the_drive_hunt_where_floquet_says(stiffness):
    """At a constant speed behind the coupling, the inertia's ripple pumps a ring of order 2."""

    def inertia(angle):
        return 3 * (1 + 0.2 * np.cos(4 * angle)), -2.4 * np.sin(4 * angle)

    def turn(state):
        def rates(angle, state):
            (own, slope), (w, twist) = inertia(angle), state
            return (stiffness * twist + 0.5 * (10 - w) - slope * w * w / 2) / (own * w), 10 / w - 1

        return solve_ivp(rates, (0, 2 * math.pi), state, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]

    state = np.array([9.0, 0.0])
    for _ in range(12):
        matrix = np.array([turn(state + d) - turn(state - d) for d in 1e-5 * np.eye(2)]).T / 2e-5
        state -= np.linalg.solve(matrix - np.eye(2), turn(state) - state)
    growth = abs(np.linalg.eigvals(matrix)).max()
    assert (growth > 1) == (1100 < stiffness < 1300)
    study = harmonic({"motor": "constant-speed"}, order=4, amplitude=0, mean=0, ripple=0.2)
    design = cranksweep.analyze(elastic(study, stiffness, 0.5))
    assert design["status"] == (UNSTABLE if growth > 1 else OK)
    if growth > 1:
        assert design["fluctuation"].isnull() and "hunts" in design.attrs["problem"]


def test_an_undamped_resonance_has_no_plausible_answer_and_a_neutral_state_is_warned_of():
    study = harmonic({"motor": "constant-speed"}, amplitude=5)
    with pytest.warns(CranksweepWarning, match="neutral.*'damping'"):
        tuned, apart = (cranksweep.analyze(elastic(study, k)) for k in (3 * 20**2, 3 * 33**2))
    assert tuned["status"] != OK and tuned["fluctuation"].isnull()
    assert "resonance" in tuned.attrs["problem"]
    assert apart["status"] == OK
    assert apart["coupling_torque_range"] == pytest.approx(10 / (1 - (20 / 33) ** 2), rel=2e-3)


def test_a_lagging_motor_is_overloaded_past_its_critical_slip_and_then_pulls_out():
    press = DrivenPress(lag=0.02, breakdown=2.2, rated_torque=40, flywheel=0.5)
    expected = press.cycle(press.settled(), 2000)[1][-1]
    assert 1 - expected.min() / press.idle > press.critical
    assert solved(press.study())["status"] == OVERLOADED
    weak = cranksweep.analyze(replace(press, rated_torque=15).study())
    assert weak["status"] == STALLED and "larger motor" in weak.attrs["problem"]


@pytest.mark.slow
def test_ringing_that_cannot_be_followed_is_explained():
    assert "'damping'" in cranksweep.analyze(elastic(reference("slotter"), 1e12)).attrs["problem"]
    bare = DrivenPress(crank_inertia=0, mass=0, stiffness=1e4)
    assert "inertia on both sides" in cranksweep.analyze(bare.study()).attrs["problem"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coupling": {"elastic": True}}, "coupling: an elastic one needs its 'stiffness'"),
        ({"coupling": {"elastic": True, "stiffness": 1e4, "damping": "3 N m"}}, "coupling.damping"),
        ({"solver": {"method": "explicit"}}, "solver.method: .*implicit"),
        ({"motor": {"breakdown": None}}, "needs a 'breakdown'"),
        ({"motor": {"frequency": 50}}, 'motor.frequency: .* Write "50 Hz"'),
        (
            {"motor": {"frequency": None, "no_load_speed": "600 rpm", "rated_speed": "590 rpm"}},
            "50 or for 60 Hz. Add the motor's 'frequency'",
        ),
    ],
)
def test_what_is_missing_is_named(changes, message):
    study, changes = real("compressor"), copy.deepcopy(changes)
    motor = study["drive"]["motor"] | changes.pop("motor", {})
    study["drive"]["motor"] = {key: value for key, value in motor.items() if value is not None}
    with pytest.raises(InputError, match=message):
        cranksweep.analyze(study | changes)


def test_a_catalogue_gives_the_frequency_and_the_time_constant():
    study = real("compressor")
    inline = study["drive"]["motor"] | {"time_constant": "30 ms"}
    table = {"name": ["M"], "power [kW]": [55], "rated_speed [rpm]": [1480], "breakdown": [2.6]}
    table |= {"no_load_speed [rpm]": [1500], "inertia [kg m2]": [0.7], "time_constant [ms]": [30]}
    listed = cranksweep.analyze(
        study | {"drive": study["drive"] | {"motor": "M", "catalogue": table}}
    )
    expected = solved(study | {"drive": study["drive"] | {"motor": inline}})["fluctuation"]
    assert float(listed["fluctuation"]) == pytest.approx(expected, rel=1e-6)
    assert float(cranksweep.curves(listed)["fluctuation"]) == pytest.approx(expected, rel=1e-6)


def test_a_plain_study_is_told_when_the_lag_or_the_twist_would_matter(cli):
    study = reference("slotter")
    lagging = study | {"drive": study["drive"] | {"characteristic": "dynamic"}}
    assert solved(lagging)["fluctuation"] > 1.1 * solved(study)["fluctuation"]
    assert 'characteristic = "dynamic"' in cli("analyze", ROOT / "tests/reference/slotter.toml").out
    assert "advice" not in cranksweep.analyze(lagging).attrs
    assert "advice" not in cranksweep.analyze(study, overrides={"flywheel": 500}).attrs
    compressor = real("compressor")
    compressor["drive"]["characteristic"] = "linear"
    assert '"dynamic"' in cranksweep.flywheel(compressor).attrs["advice"]

    soft = real("agitator-elastic")
    soft["coupling"] = {"stiffness": "200 N m/rad"}
    assert (
        "elastic = true" in cranksweep.analyze(soft, overrides={"flywheel": 1000}).attrs["advice"]
    )
    soft["coupling"] = {"stiffness": "5 MN m/rad"}
    assert "elastic" not in cranksweep.analyze(soft).attrs.get("advice", "")
