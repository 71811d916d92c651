"""The run-up and the transient, against closed forms and an integration in time."""

import math

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import cranksweep
from support.run_up import (
    IDLE,
    RATED,
    TORQUE,
    in_time,
    line_curve,
    machine,
    wavy_inertia,
    wavy_load,
)
from support.studies import REFERENCE, reference
from support.tiers import first_fast


def kloss_curve(speed, breakdown=2.5, starting=1.6):
    critical = (1 - RATED / IDLE) * (breakdown + math.sqrt(breakdown**2 - 1))
    slip = 1 - speed / IDLE
    if slip > critical:
        return TORQUE * np.interp(slip, [critical, 1], [breakdown, starting])
    return TORQUE * 2 * breakdown * slip * critical / (slip**2 + critical**2)


@pytest.mark.parametrize("inertia", [1e-4, 0.05, 3, 200, 1e4, 1e7])
def test_run_up_against_a_constant_load_has_a_closed_form(inertia):
    study = machine(lambda _: 60, lambda _: inertia, breakdown=2.5, starting=1.6)
    knee, running = IDLE - 1.25, IDLE - 0.3
    rising, falling = (250 - 160) / knee, TORQUE / (IDLE - RATED)
    expected = inertia / rising * math.log((250 - 60) / (160 - 60))
    expected += inertia / falling * math.log((running - knee) / (0.05 * running))
    assert cranksweep.analyze(study)["start_time"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("scale", "added", "curve"),
    first_fast(
        [
            (0.01, 0, line_curve),  # up within a few degrees
            (1, 0, kloss_curve),
            (1, 8, line_curve),
            (1, 150, kloss_curve),
            (1, 400, line_curve),
            (1, 3000, line_curve),  # some two hundred turns
        ]
    ),
)
def test_run_up_matches_an_integration_in_time(scale, added, curve):
    kind = {"characteristic": "kloss" if curve is kloss_curve else "linear"}
    study = machine(
        wavy_load, lambda a: scale * wavy_inertia(a), added, kind, breakdown=2.5, starting=1.6
    )
    design = cranksweep.analyze(study)
    target = 0.95 * float(design["speed_mean"])
    expected = in_time(
        curve,
        lambda angle, _: wavy_load(angle),
        lambda angle: scale * wavy_inertia(angle) + added,
        lambda _, speed: speed - target,
        max_step=0.05,
    )
    assert design["start_time"] == pytest.approx(expected.t[-1], rel=1e-4)
    turns = math.ceil(expected.y[0, -1] / (2 * math.pi)) + 1
    simulated = cranksweep.simulate(study, turns=turns)
    assert simulated["start_time"] == pytest.approx(expected.t[-1], rel=1e-4)


@pytest.mark.parametrize("added", [2, 60, 600])
def test_run_up_with_drag_gearing_and_losses(added):
    """A Scotch yoke, whose reduced figures are known in closed form."""
    study = {
        "ground": {"O": [0, 0]},
        "crank": {"pivot": "O", "pin": "A", "length": 0.2, "speed": "4.75 rad/s"},
        "groups": [{"type": "RPP", "links": ["block", "yoke"], "pin": "A", "guide": {"angle": 0}}],
        "links": {"yoke": {"mass": 30}},
        "loads": [{"type": "drag", "link": "yoke", "linear": 500, "quadratic": 900}],
        "drive": machine(np.sin, np.exp, added, breakdown=2.5, starting=1.6, inertia=0.1)["drive"]
        | {"efficiency": 0.8},
        "limits": {"start_time": "1 h"},
    }
    design = cranksweep.analyze(study)
    target = 0.95 * float(design["speed_mean"])

    def drag(angle, speed):
        arm = abs(0.2 * math.sin(angle))
        return arm * (500 * arm * speed + 900 * (arm * speed) ** 2)

    expected = in_time(
        lambda speed: 2 * 0.8 * line_curve(2 * speed),
        drag,
        lambda angle: 30 * (0.2 * math.sin(angle)) ** 2 + added + 0.4,
        lambda _, speed: speed - target,
        max_step=0.05,
    )
    assert design["start_time"] == pytest.approx(expected.t[-1], rel=1e-4)


def test_a_motor_without_breakdown_starts_on_its_starting_torque():
    design = cranksweep.analyze(machine(lambda _: 150, lambda _: 50))
    assert design["start_time"] == pytest.approx(50 * 0.95 * 9.25 / (200 - 150), rel=1e-4)


@pytest.mark.parametrize("characteristic", ["linear", "kloss"])
def test_the_starting_curve_passes_through_the_catalogue_points(characteristic):
    study = reference("slotter")
    study["drive"] |= {"motor": "4A132M2", "characteristic": characteristic}
    whole, _ = cranksweep.plot(study, "motor", ax=Figure().subplots(2))
    ((rpm, torque),) = (one.get_data() for one in whole.lines if one.get_label() == "curve")
    rated = 11000 / (2900 * math.pi / 30)
    torques = np.interp([0, 2900, 3000], rpm, torque)
    assert torques == pytest.approx([1.6 * rated, rated, 0], abs=1e-9)
    assert torque.max() == pytest.approx(2.2 * rated)


def test_the_explicit_step_gives_the_textbook_figures(cli):
    options = "--start-speed", "5 rad/s", "--turns", 2, "--method", "explicit", "--steps", 24
    run = cli("simulate", REFERENCE / "tabulated.toml", *options, "-o", "run.nc")
    assert run.status == 0
    assert "Warning" not in run.err
    with xr.open_dataset("run.nc") as found:
        assert found["step"].values.tolist() == list(range(49))
        assert found["angle"][31] == 465
        expected = [5, 4.5623, 4.7953, 4.6355, 4.7997, 4.7992, 5.9008, 5.1910]
        assert found["speed"][:8].values == pytest.approx(expected, abs=6e-5)
        assert found["speed"][31] == pytest.approx(5.1962, abs=6e-5)


def test_the_explicit_step_warns_outside_its_stability_limit():
    with pytest.warns(cranksweep.CranksweepWarning) as caught:
        cranksweep.simulate(reference("slotter"), start_speed=12.6, method="explicit", steps=24)
    assert "stability limit" in str(caught[0].message)


def test_the_transient_matches_an_integration_in_time():
    study = machine(wavy_load, wavy_inertia, 40, {"characteristic": "kloss"}, breakdown=2.5)
    found = cranksweep.simulate(study, start_speed="11 rad/s", turns=3)
    expected = in_time(
        kloss_curve,
        lambda angle, _: wavy_load(angle),
        lambda angle: wavy_inertia(angle) + 40,
        lambda angle, _: angle - 6.1 * math.pi,
        start=11,
        dense_output=True,
    )
    time = found["time"].values
    angle, speed = expected.sol(time)
    assert np.radians(found["angle"].values) == pytest.approx(angle, abs=1e-4)
    assert found["speed"].values == pytest.approx(speed, rel=1e-5)
    rate = (expected.sol(time + 1e-5)[1] - expected.sol(time - 1e-5)[1]) / 2e-5
    # The table's inertia is straight between its rows, so its slope is a staircase.
    assert found["acceleration"].values == pytest.approx(rate, abs=0.02)
    assert found["motor_torque"].values == pytest.approx(list(map(kloss_curve, speed)), abs=0.02)


@pytest.mark.parametrize("name", ["slotter", "shaper", "agitator", "tabulated"])
def test_a_start_from_rest_settles_into_the_periodic_state(name):
    found, periodic = cranksweep.simulate(reference(name)), cranksweep.analyze(reference(name))
    assert found["speed"][0] == found["time"][0] == 0
    for curve, share in ("speed", 2e-3), ("acceleration", 1e-2):
        last, expected = found[curve].values[-361:-1], periodic[curve].values
        assert last == pytest.approx(expected, abs=share * np.ptp(expected))


def test_a_constant_torque_keeps_the_energy_that_it_starts_with():
    study = machine(lambda angle: 70 + 60 * np.sin(angle), lambda _: 20)
    study["drive"] = {"motor": "constant-torque"}
    found = cranksweep.simulate(study, start_speed=6.0, turns=2)
    energy = 10 * 6.0**2 + 60 * (np.cos(np.radians(found["angle"].values)) - 1)
    assert found["speed"].values == pytest.approx(np.sqrt(energy / 10), rel=1e-5)


def test_it_says_where_the_machine_cannot_start():
    """With a level starting torque, the crank stops where the load has used up all its work."""
    study = machine(lambda angle: 90 + 80 * np.sin(angle), lambda _: 400, starting=1.0)
    found, angle = cranksweep.simulate(study), np.linspace(0.01, 1, 100_000)
    expected = math.degrees(angle[np.argmax(10 * angle < 80 * (1 - np.cos(angle)))])
    assert found["stop_angle"] == pytest.approx(expected, rel=2e-4)
    assert f"crank angle {expected:.1f} deg" in found.attrs["problem"]
    design = cranksweep.analyze(study)
    assert design["status"] == 0
    assert math.isnan(design["start_time"])
    assert not design["feasible"]


def test_a_load_above_the_starting_torque_holds_the_crank():
    found = cranksweep.simulate(machine(lambda _: 90, lambda _: 5, breakdown=2, starting=0.8))
    assert found.sizes["step"] == 1
    assert "holds it at crank angle 0.0 deg" in found.attrs["problem"]


def test_reaching_speed_before_stalling_is_no_start():
    def punch(angle):
        return 1000 * np.maximum(0, 1 - abs(angle - 3) / 0.5)

    study = machine(punch, lambda _: 1e-3, breakdown=2.5)
    assert math.isnan(cranksweep.analyze(study)["start_time"])
    assert 150 < cranksweep.simulate(study)["stop_angle"] < 152  # the load passes 250 N m at 150.4


def test_too_few_turns_still_give_the_run_up_time():
    study = machine(lambda _: 150, lambda _: 5000)
    with pytest.warns(cranksweep.CranksweepWarning, match="still running up"):
        found = cranksweep.simulate(study, turns=1)
    assert found["start_time"] == pytest.approx(5000 * 0.95 * 9.25 / 50, rel=1e-4)


def test_start_time_bounds_the_flywheel_in_a_sweep(tmp_path):
    study = machine(lambda _: 50, lambda _: 1, starting=1.0)
    study["limits"], study["sweep"] = {"start_time": "10 s"}, {"flywheel": [9, 49, 59, 99_999]}
    with cranksweep.sweep(study, tmp_path / "sweep.nc") as found:
        expected = (found["flywheel"].values + 1) * 0.95 * 9.75 / 50
        assert found["start_time"].values == pytest.approx(expected, rel=1e-4)
        assert found["feasible"].values.tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--start-speed", "60"), "unit"),
        (("--start-speed", "-5 rpm"), "zero or more"),
        (("--turns", 0), "whole number"),
        (("--method", "euler"), "not known"),
        (("--method", "explicit"), "cannot start from rest"),
        (("--set", "motor=constant-speed"), "no transient"),
        (("--set", "motor=constant-torque"), "never runs up"),
    ],
)
def test_simulate_refuses_bad_input(cli, options, message):
    run = cli("simulate", REFERENCE / "slotter.toml", *options)
    assert (run.status, message in run.err) == (2, True), run.err


def test_a_machine_that_cannot_start_is_no_answer(cli):
    run = cli("simulate", REFERENCE / "slotter.toml", "--set", "motor=4AA56B2", "--json")
    assert run.status == 1
    assert f"{run.json['stop_angle']:.1f} deg" in run.err
