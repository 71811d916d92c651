"""The equation of motion and its periodic state."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import cranksweep
from support.oracle import TURN, Press
from support.studies import reference
from support.tiers import first_fast


def solved(press, **options):
    return cranksweep.analyze(press.study(), **options)


PRESSES = {
    "bare": Press(),
    "flywheel": Press(flywheel=30, rotor=2),
    "kloss": Press(kloss=True, breakdown=4, flywheel=5, rotor=1),
    "drag": Press(linear=300, quadratic=200, between=(0, 1), rated_torque=150, rotor=0.5),
    "stiff": Press(rated_torque=6000),
    "stiff-kloss": Press(rated_torque=6000, kloss=True, breakdown=2.2),
    "at-jump": Press(rated_torque=6000, between=(0.8, 1), rotor=0.2),
    "half-stiff": Press(rated_torque=600, between=(0.8, 1)),
    "light": Press(rated_torque=6000, crank_inertia=1e-4),
    "heavy": Press(flywheel=1e6),
    "heavy-kloss": Press(flywheel=1e6, kloss=True),
}


@pytest.mark.parametrize("press", first_fast(PRESSES.values(), 4), ids=PRESSES)
def test_against_solve_ivp(press):
    design = solved(press)
    for name, value in press.metrics().items():
        assert float(design[name]) == pytest.approx(value, rel=1e-4), name


def test_a_machine_with_no_inertia_at_its_dead_centres():
    """Only the ram has mass. The limit of a vanishing crank inertia is the answer."""
    press = Press(crank_inertia=0, rated_torque=600, between=(0, 1))
    design, nearly = solved(press), solved(replace(press, crank_inertia=1e-6))
    for name in "fluctuation", "acceleration_peak", "joint_force_peak":
        assert design[name].values == pytest.approx(nearly[name].values, rel=2e-4), name


def test_with_no_inertia_at_all_a_jump_has_no_acceleration():
    table = {"angle [deg]": [0, 90, 90, 360], "torque [N m]": [100, 100, 300, 100]}
    motor = {"rated_torque": 500, "rated_speed": "5 rad/s", "no_load_speed": "5.5 rad/s"}
    design = cranksweep.analyze(
        {"reduced": {"table": table, "speed": "5 rad/s"}, "drive": {"motor": motor}}
    )
    assert float(design["speed_min"]) == pytest.approx(5.5 - 300 / 1000, rel=1e-4)
    assert design["acceleration_peak"].isnull() and design["acceleration"].sel(angle=90).isnull()


@pytest.mark.parametrize("name", ["slotter", "shaper"])
def test_the_motor_supplies_the_work_of_the_cut(name):
    study = reference(name)
    design = cranksweep.analyze(study, steps=3600)
    force, efficiency = float(study["loads"][0]["force"].split()[0]), study["drive"]["efficiency"]
    ratio = study["drive"].get("ratio", 1430 / 60)
    shaft = ratio * design["motor_torque"].values
    supplied = TURN * np.where(shaft > 0, shaft * efficiency, shaft / efficiency).mean()
    work = 0.9 * force * float(design["stroke"])
    assert supplied == pytest.approx(work, rel=1e-5)
    assert TURN * float(design["input_torque_mean"]) == pytest.approx(work, rel=1e-10)


@pytest.mark.parametrize("drag", [0, 400])
def test_constant_torque_closes_the_cycle_about_the_nominal_speed(drag):
    press = Press(constant_torque=True, flywheel=8, quadratic=drag, efficiency=1)
    design = solved(press, steps=1440)
    torque, start = float(design["motor_torque_peak"]), float(design["speed"][0])
    _, speeds, _ = press.turn(start, torque)
    assert speeds[-1] == pytest.approx(start, rel=1e-5)
    assert (speeds.min() + speeds.max()) / 2 == pytest.approx(press.speed, rel=1e-5)
    assert float(design["fluctuation"]) == pytest.approx(np.ptp(speeds) / press.speed, rel=1e-4)


def test_constant_torque_with_a_huge_flywheel_meets_the_textbook():
    design = solved(Press(constant_torque=True, flywheel=1e8))
    textbook = float(design["energy_swing"]) / (1e8 * 10**2)
    assert float(design["fluctuation"]) == pytest.approx(textbook, rel=1e-4)


@pytest.mark.parametrize("drag", [0, 1, 30])
def test_constant_torque_either_runs_or_stalls(drag):
    study = reference("shaper") | {"drive": {"motor": "constant-torque"}, "limits": {}}
    study["loads"].append({"type": "drag", "link": "ram", "linear": drag, "quadratic": drag})
    status = cranksweep.sweep(study | {"sweep": {"flywheel": np.linspace(0, 30, 301)}})["status"]
    assert set(status.values) == {0, 5}
    assert list(status.values) == sorted(status.values, reverse=True)


def khurmi(torque, speed, **more):
    angle = np.linspace(0, TURN, 721)
    table = {"angle [rad]": angle, "torque [N m]": torque(angle)}
    return {
        "reduced": {"table": table, "speed": speed},
        "drive": {"motor": "constant-torque"},
    } | more


def test_khurmi_16_11():
    """An engine's torque drives a steady load; the swing is the same with the roles exchanged."""
    study = khurmi(
        lambda t: 20000 + 9500 * np.sin(2 * t) - 5700 * np.cos(2 * t),
        "180 rpm",
        limits={"fluctuation": 0.01},
    )
    design = cranksweep.analyze(study)
    assert design["status"].attrs["flag_meanings"].split()[int(design["status"])] == "stalled"
    # The book's figures have four or five digits, and the table samples its torque.
    assert float(design["energy_swing"]) == pytest.approx(11079, rel=3e-4)
    assert float(design["flywheel_estimate"]) == pytest.approx(3118, rel=3e-4)
    assert float(design["flywheel_required"]) == pytest.approx(3118, rel=3e-4)


def test_khurmi_16_12():
    study = khurmi(lambda t: 5000 + 500 * np.sin(t) - 600 * np.sin(2 * t), "150 rpm")
    design = cranksweep.analyze(study, overrides={"flywheel": "80 kg m^2"})
    # To the last digit printed.
    assert float(design["energy_swing"]) == pytest.approx(1204, abs=0.5)
    assert float(design["fluctuation"]) == pytest.approx(0.061, abs=5e-4)


def test_explicit_method_repeats_the_textbook_step_and_warns_when_unstable():
    study = reference("tabulated") | {"solver": {"method": "explicit", "steps": 24}}
    design = cranksweep.analyze(study)
    w, inertia, load = (design[name].values for name in ("speed", "inertia", "load_torque"))
    pushed = (5500 - 1000 * w - load) * (TURN / 24) / (inertia * w)
    stepped = pushed + w * (3 * inertia - np.roll(inertia, -1)) / (2 * inertia)
    assert stepped == pytest.approx(np.roll(w, -1), rel=1e-6)
    assert float(design["fluctuation"]) == pytest.approx(0.29, abs=0.005)  # given to two digits

    study = reference("slotter") | {"solver": {"method": "explicit", "steps": 24}}
    with pytest.warns(cranksweep.CranksweepWarning, match="stability limit"):
        assert cranksweep.analyze(study)["fluctuation"].isnull()


def test_flywheel_and_gearbox_inertia_are_reduced_by_the_ratio_squared():
    on_crank, on_motor = reference("slotter"), reference("slotter")
    on_crank["drive"] |= {"flywheel": 24**2 * 0.05, "gearbox_inertia": 0.3 + 0.01 * 36}
    shafts = [{"inertia": 0.3, "ratio": 1}, {"inertia": 0.01, "ratio": 6}]
    on_motor["drive"] |= {"flywheel": 0.05, "flywheel_shaft": "motor", "shafts": shafts}
    first, second = cranksweep.analyze(on_crank), cranksweep.analyze(on_motor)
    assert first["speed"].values == pytest.approx(second["speed"].values, rel=1e-9)
    assert first["flywheel_required"] / second["flywheel_required"] == pytest.approx(
        24**2, rel=1e-4
    )
    through_the_wheel = second["coupling_torque"] - first["coupling_torque"]
    assert through_the_wheel.values == pytest.approx(-(24**2) * 0.05 * first["acceleration"].values)


def test_time_is_the_integral_of_slowness():
    press = Press(flywheel=1)
    design = solved(press, steps=720)
    angles, speeds, _ = press.turn(float(design["speed"][0]))
    elapsed = cumulative_trapezoid(1 / speeds, angles, initial=0)
    expected = np.interp(np.radians(design["angle"]), angles, elapsed)
    assert design["time"].values == pytest.approx(expected, rel=1e-4)


def test_a_cycle_of_two_turns():
    """A load on every second turn, against the same load on a shaft geared to half the speed."""
    load = {"torque [N m]": [0, 0, 400, 400, 0, 0]}
    motor = {"rated_torque": 100, "rated_speed": "20 rad/s", "no_load_speed": "21 rad/s"}
    angles = np.array([0, 400, 400, 500, 560, 720])
    twice = {"table": load | {"angle [deg]": angles}, "cycle": "720 deg", "speed": "20 rad/s"}
    once = {"table": load | {"angle [deg]": angles / 2}, "scale": 2, "speed": "10 rad/s"}
    both = {"drive": {"motor": motor}, "solver": {"tolerance": 1e-9}}
    fast = cranksweep.analyze({"reduced": twice | {"inertia": 3}} | both)
    slow = cranksweep.analyze({"reduced": once | {"inertia": 12}} | both, steps=720)
    assert fast["angle"].values[-1] == 719
    assert fast["speed"].values == pytest.approx(2 * slow["speed"].values, rel=1e-9)


@pytest.mark.parametrize("kloss", [False, True])
def test_stalling_begins_where_the_integrated_crank_stops(kloss):
    """A soft motor and a light machine: whether it gets through the cut is a matter of energy."""
    soft = Press(slip=0.5, breakdown=1.2, kloss=kloss, flywheel=1, efficiency=1)

    def survives(press):
        edges, speed = [0, *press.cut_angles(), TURN], 20.0
        for _ in range(25):
            for cutting, low, high in zip((0, 1, 0), edges, edges[1:], strict=False):
                step = (high - low) / 150
                for angle in low + step * np.arange(150):
                    square = speed**2 + step * press.acceleration(angle, speed, cutting, None)
                    middle = math.sqrt(max(square, 0))  # the midpoint rule, on speed squared
                    rise = 2 * step * press.acceleration(angle + step / 2, middle, cutting, None)
                    if min(square, speed**2 + rise) <= 0:
                        return False
                    speed = math.sqrt(speed**2 + rise)
        return True

    study = soft.study() | {
        "parameters": {"cut": "1 N"},
        "sweep": {"cut": list(range(2000, 9000, 50))},
    }
    study["loads"][0]["force"] = "cut"
    result = cranksweep.sweep(study)
    stalled = (result["status"] == 5).values
    assert set(result["status"].values) <= {0, 5, 6}
    assert list(stalled) == sorted(stalled)
    first = float(result["cut"][stalled][0])
    assert survives(replace(soft, force=first - 100))
    assert not survives(replace(soft, force=first + 50))
