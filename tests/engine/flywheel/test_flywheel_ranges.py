"""Flywheels where a larger one can make things worse, against closed forms and dense scans."""

import math
import re
import tomllib

import numpy as np
import pytest
import tomli_w
from matplotlib.figure import Figure

import cranksweep
from support.studies import ROOT, reference

pytestmark = pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")

SPEED, INERTIA, STIFFNESS = 10, 2, 4050  # so the bare crank rings at 45 rad/s
MOTOR = {"power": "1.1 kW", "rated_speed": "1420 rpm", "no_load_speed": "1500 rpm"}
FROM_BELOW = ("resonance_margin", "coupling_torque_min")


def waves(amplitudes, mean=0, **sections):
    """A shaft under a torque with these amplitudes, by harmonic."""
    angle = np.radians(np.arange(721) / 2)
    torque = sum(size * np.sin(n * angle + n) for n, size in amplitudes.items()) - mean
    table = {"angle [rad]": angle, "torque [N m]": torque}
    reduced = {"table": table, "inertia": INERTIA, "speed": f"{SPEED} rad/s"}
    return {"reduced": reduced, "coupling": {"stiffness": STIFFNESS}} | sections


def agitator(**limits):
    study = tomllib.loads((ROOT / "tests/real/agitator-elastic.toml").read_text())
    return study | {"limits": limits}


def ranges(study):
    found = cranksweep.flywheel(study)
    least = found["flywheel_ranges"].sel(end="min").values
    assert least[0] == found["flywheel_required"]
    return found["flywheel_ranges"].values


def ringing_at(frequency):
    """The wheel that brings a crank behind a held shaft to this natural frequency."""
    return STIFFNESS / frequency**2 - INERTIA


def sprung(damping, **limits):
    """Harmonic 2 on a held shaft. It is so faint that the motion is linear."""
    coupling = {"stiffness": STIFFNESS, "damping": damping, "elastic": True}
    return waves({2: 0.1}, coupling=coupling, limits=limits)


def either_side(fluctuation, damping):
    """Of that resonance: the speed's amplitude is 0.1 / |c + i (w J - k / w)|."""
    reactance = math.sqrt((0.2 / (fluctuation * SPEED)) ** 2 - damping**2)
    return ringing_at(20) + np.array([-1, 1]) * reactance / 20


@pytest.mark.parametrize("margin", [0.2, 0.59, 0.5999])
def test_the_window_between_two_harmonics(margin):
    study = waves({1: 100, 4: 30}, limits={"resonance_margin": {"min": margin}})
    window = ringing_at(40 * (1 - margin)), ringing_at(10 * (1 + margin))
    expected = [window, (ringing_at(10 * (1 - margin)), math.inf)]
    np.testing.assert_allclose(ranges(study), expected, rtol=1e-4)


def test_a_narrow_limit_with_two_sides():
    sides = {"min": "20 rad/s", "max": "20.004 rad/s"}
    found = ranges(waves({1: 100}, limits={"coupling_frequency": sides}))
    np.testing.assert_allclose(found, [[ringing_at(20.004), ringing_at(20)]], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("damping", "fluctuation"), [(20, 2e-4), (1, 2e-4), (0.05, 0.01)])
def test_the_wheels_below_and_above_a_resonance(damping, fluctuation):
    below, above = either_side(fluctuation, damping)
    found = ranges(sprung(damping, fluctuation=fluctuation))
    np.testing.assert_allclose(found, [[0, below], [above, math.inf]], rtol=2e-4)


def test_a_window_between_one_limit_that_eases_and_one_that_worsens():
    _, above = either_side(1e-4, 20)
    lowest = math.sqrt(STIFFNESS / (INERTIA + 1.0005 * above))
    study = sprung(20, fluctuation=1e-4, coupling_frequency={"min": f"{lowest} rad/s"})
    np.testing.assert_allclose(ranges(study), [[above, 1.0005 * above]], rtol=1e-4)


def test_a_wheel_behind_the_coupling_that_holds_the_crank_still():
    """With w^2 = k / J1 the drive's side is an absorber. No other wheel does so well."""
    drive = {"motor": "constant-torque", "gearbox_inertia": 1, "flywheel_shaft": {"ratio": 2}}
    study = sprung(0.01, fluctuation=1e-6) | {"drive": drive}
    wheels = np.linspace(2.2, 2.4, 200_001)
    spring, behind = 0.01 + STIFFNESS / 20j, 20j * (1 + 4 * wheels)
    fluctuation = 0.2 / abs(20j * INERTIA + spring * behind / (spring + behind)) / SPEED
    window = wheels[fluctuation <= 1e-6][[0, -1]]
    assert 0 < np.ptp(window) < 0.03 * window[0]
    np.testing.assert_allclose(ranges(study)[0], window, rtol=1e-4)


def random_machine(random, kind, shaft):
    amplitudes = {n: 100 * random.random() ** 2 / n**0.5 for n in range(1, 8)}
    motor = MOTOR | {"breakdown": 2.5, "inertia": 10 ** random.uniform(-2.7, -1.5)}
    drive = {"motor": motor, "flywheel_shaft": shaft}
    coupling = {"stiffness": 10 ** random.uniform(3.3, 4.5)}
    if "elastic" in kind:
        coupling |= {"elastic": True, "damping": 10 ** random.uniform(-0.5, 1.5)}
    if "dynamic" in kind:
        drive["characteristic"] = "dynamic"
    return waves(amplitudes, 50, drive=drive, coupling=coupling)


@pytest.mark.slow
@pytest.mark.parametrize("shaft", ["crank", "motor"])
@pytest.mark.parametrize("kind", ["plain", "dynamic", "elastic", "dynamic and elastic"])
def test_random_machines_against_a_dense_scan(kind, shaft):
    random, split = np.random.default_rng(len(kind + shaft) + ord(shaft[0])), 0
    names = ["fluctuation", "acceleration_peak", "coupling_torque_range", *FROM_BELOW]
    for _ in range(2):
        study = random_machine(random, kind, shaft)
        wheels = np.r_[0, np.geomspace(0.02, 1000, 700)] / (1 if shaft == "crank" else 15**2)
        scan = cranksweep.Model(study).evaluate({"flywheel": wheels}, names)
        runs = scan["status"] == 0
        for _ in range(3):  # limits that one wheel only just meets
            at, limits, room = random.choice(np.flatnonzero(runs)), {}, np.where(runs, 1.0, -1.0)
            for name in map(str, random.choice(names, 3, replace=False)):
                side, sign = ("min", -1) if name in FROM_BELOW else ("max", 1)
                size = 1 if name == "resonance_margin" else abs(scan[name][at])
                limit = float(scan[name][at] + sign * 0.003 * size)
                limits[name], room = (
                    {side: limit},
                    np.fmin(room, sign * (limit - scan[name]) / size),
                )
            least, largest = ranges(study | {"limits": limits}).T[:, :, None]
            listed = ((least <= wheels) & (wheels <= largest)).any(axis=0)
            clear = abs(room) > 3e-4
            np.testing.assert_array_equal(listed[clear], room[clear] > 0, str(limits))
            split += largest[0, 0] < math.inf
    assert split  # or these machines would prove nothing


def test_a_case_does_not_depend_on_the_others():
    study = agitator(fluctuation="limit", coupling_torque_range=330)
    study["parameters"] |= {"limit": 0.08, "k": 5000}
    study["coupling"]["stiffness"] = "k"
    model, limits, stiffnesses = cranksweep.Model(study), [0, 0.03, 0.07, 0.2], [3e3, 5e3, 8e3]
    values = {"limit": np.c_[limits], "k": stiffnesses}
    together = model.evaluate(values, "flywheel_required")["flywheel_required"]
    alone = [
        model.evaluate({"limit": limit, "k": k}, "flywheel_required")["flywheel_required"]
        for limit in limits
        for k in stiffnesses
    ]
    np.testing.assert_array_equal(together.ravel(), alone)
    assert np.isnan(together[0]).all() and (together[1] > 0).all()


def test_a_band_in_which_the_machine_shakes_itself_is_left_out():
    study = agitator(fluctuation=0.1) | {"drive": {}}
    study["coupling"]["damping"], study["loads"][0]["quadratic"] = 0, 3000
    *_, (_, below), (above, _) = ranges(study)
    assert below < 5000 / (math.pi / 2) ** 2 - 6.93 < above  # it rings at half the crank's speed
    wheels = [0.999 * below, 1.001 * below, 0.999 * above, 1.001 * above]
    assert cranksweep.Model(study).evaluate({"flywheel": wheels})["status"].tolist() == [0, 9, 9, 0]


@pytest.mark.parametrize(
    ("study", "metric"),
    [
        (reference("slotter") | {"limits": {"fluctuation": 0.02, "start_time": 4}}, "start_time"),
        (agitator(fluctuation=0.07, start_time=6), "start_time"),
        (agitator(fluctuation=0.09, start_torque_peak=500), "start_torque_peak"),
    ],
)
def test_the_start_ends_the_last_range(study, metric):
    largest = ranges(study)[-1, 1]
    found = cranksweep.Model(study).evaluate({"flywheel": [largest, 1.01 * largest]}, metric)
    assert found[metric][0] == pytest.approx(study["limits"][metric], rel=2e-4)
    assert found[metric][1] > study["limits"][metric]


def test_the_best_that_can_be_had_lies_in_a_narrow_window():
    limits = {"resonance_margin": {"min": 0.7}, "coupling_frequency": {"min": "5 rad/s"}}
    found = cranksweep.flywheel(waves({1: 100, 4: 30}, limits=limits))
    assert math.isnan(found["flywheel_required"]) and found.sizes["range"] == 0
    assert found.attrs["deciding_limit"] == "resonance_margin"
    assert found.attrs["best_possible"] == pytest.approx(0.6, rel=1e-4)  # at 16 rad/s
    first, second = map(float, re.findall(r"with ([\d.]+) kg m2", found.attrs["problem"]))
    assert first == pytest.approx(ringing_at(16), rel=5e-3)
    assert second == pytest.approx(ringing_at(3), rel=5e-3)


def test_a_start_too_slow_for_the_wheel_above_a_resonance():
    needed = cranksweep.flywheel(agitator(fluctuation=0.07)).sel(state="after")["start_time"].item()
    found = cranksweep.flywheel(agitator(start_time=needed / 2, fluctuation=0.07))
    assert found.attrs["best_possible"] == pytest.approx(needed, rel=2e-4)
    assert "fluctuation must be at most 7 %. The best within" in found.attrs["problem"]


def test_a_motor_too_weak_for_any_wheel_is_not_told_to_change_the_wheel():
    study = agitator(fluctuation=0.05)
    study["drive"]["motor"]["power"] = "20 W"
    problem = cranksweep.flywheel(study).attrs["problem"]
    assert problem.startswith("No flywheel keeps this machine running.")
    assert problem.endswith("Choose a larger motor or a higher ratio.")


@pytest.mark.slow
def test_the_command_and_the_report_list_the_ranges(cli):
    with open("study.toml", "wb") as file:
        tomli_w.dump(agitator(fluctuation=0.09), file)
    found = cli("flywheel", "study.toml", "--json").json
    (zero, below), (above, endless) = found["flywheel_ranges"]
    assert (zero, endless, found["flywheel_other_shaft"]) == (0, None, None)
    at_edges = cranksweep.Model("study.toml").evaluate({"flywheel": [below, above]})
    assert at_edges["fluctuation"] == pytest.approx(0.09, rel=2e-4)
    inwards = math.floor(1000 * below) / 1000, math.ceil(10 * above) / 10
    listed = "0 to {:g} kg m2; {:g} kg m2 or more".format(*inwards)
    assert listed in cli("flywheel", "study.toml").out
    cranksweep.report(cranksweep.analyze("study.toml"), "report.html")
    with open("report.html", encoding="utf-8") as file:
        assert listed in file.read()


@pytest.mark.slow
@pytest.mark.parametrize("sized", [False, True])
def test_the_picture_shows_the_resonance(sized):
    study, ax = sprung(20, fluctuation=2e-4), Figure().subplots()
    cranksweep.plot(*[cranksweep.flywheel(study)] if sized else [study, "flywheel"], ax=ax)
    wheels, percent = ax.lines[0].get_data()
    assert wheels[percent.argmax()] == pytest.approx(ringing_at(20), rel=5e-3)
    assert percent.max() == pytest.approx(100 * 0.2 / 20 / SPEED, rel=1e-3)
    shaded = [(band.get_x(), band.get_x() + band.get_width()) for band in ax.patches]
    below, above = either_side(2e-4, 20)
    np.testing.assert_allclose(shaded, [(0, below), (above, ax.get_xlim()[1])], rtol=2e-4)
