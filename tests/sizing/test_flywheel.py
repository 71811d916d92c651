"""The flywheel command, and the wheel, against textbook cases and independent routes.

The cases of Ugural (chapter 8) and Boresi (chapter 11) are as FOSSEE's Python Textbook Companions
quote them.
"""

import math
import subprocess
import sys

import numpy as np
import pytest
import tomli_w

import cranksweep
from cranksweep._sizing.disc import Ring, peak_stress
from support.studies import CONFIGS, REFERENCE, reference


def spinning(speed, **wheel):
    """A wheel on a shaft that turns steadily with next to no torque."""
    table = {"angle [deg]": [0, 180, 360], "torque [N m]": [1e-3] * 3}
    return {"reduced": {"table": table, "speed": speed}, "wheel": wheel}


def slotter(**changes):
    return reference("slotter") | changes


def test_ugurals_disc():
    material = {"density": 7800, "poisson": 0.3, "strength": "500 MPa"}
    sizes = {"outer_diameter": "500 mm", "inner_diameter": "100 mm", "width": "50 mm"}
    found = cranksweep.flywheel(spinning("6900 rpm", material=material, **sizes))
    assert found["wheel_stress"] == pytest.approx(211.76e6, rel=1e-4)
    assert found["wheel_rim_speed"] == pytest.approx(0.25 * 6900 * math.pi / 30)


def test_a_wheel_wider_than_its_diameter_is_pointed_out():
    with pytest.warns(cranksweep.CranksweepWarning, match="wider than its diameter"):
        cranksweep.flywheel(slotter(wheel={"outer_diameter": "400 mm"}))


def test_boresis_disc_first_yields_at_its_published_speed():
    material = {"density": 7850, "poisson": 0.29, "strength": "620 MPa"}
    study = spinning("1020.77 rad/s", outer_diameter=0.6, inner_diameter=0.2, width=0.1, **material)
    with pytest.warns(cranksweep.CranksweepWarning, match="safety factor is only 1"):
        assert cranksweep.flywheel(study)["wheel_safety_factor"] == pytest.approx(1, rel=1e-4)


def test_a_solid_disc_has_half_the_stress_of_one_with_a_pinhole():
    solid, pierced = (peak_stress([Ring(inner, 2.0, 1)], 0.3) for inner in (0, 1e-6))
    assert solid == pytest.approx(3.3 / 8 * 4)
    assert pierced == pytest.approx(2 * solid)


def test_a_rim_on_a_web_matches_finite_elements():
    rings, poisson = [Ring(0.05, 0.1, 0.2), Ring(0.1, 0.4, 0.03), Ring(0.4, 0.5, 0.2)], 0.3
    nodes = np.linspace(0.05, 0.5, 901)
    radii, size = (nodes[:-1] + nodes[1:]) / 2, nodes[1] - nodes[0]
    elastic = np.array([[1, poisson], [poisson, 1]]) / (1 - poisson**2)
    strains = [np.array([[-1 / size, 1 / size], [0.5 / r, 0.5 / r]]) for r in radii]
    stiffness, forces = np.zeros((901, 901)), np.zeros(901)
    for n, (r, strain) in enumerate(zip(radii, strains, strict=True)):
        volume = r * size * next(ring.thickness for ring in rings if r < ring.outer)
        stiffness[n : n + 2, n : n + 2] += volume * strain.T @ elastic @ strain
        forces[n : n + 2] += volume * r / 2
    moved = np.linalg.solve(stiffness, forces)
    expected = max((elastic @ strain @ moved[n : n + 2]).max() for n, strain in enumerate(strains))
    # An element gives the stress at its middle, half an element from the peak at an edge.
    assert peak_stress(rings, poisson) == pytest.approx(expected, rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["disc", "rim"])
@pytest.mark.parametrize(
    "keys",
    [
        (),
        ("outer_diameter",),
        ("inner_diameter",),
        ("width",),
        ("outer_diameter", "inner_diameter"),
        ("outer_diameter", "width"),
        ("inner_diameter", "width"),
    ],
)
def test_the_sizes_left_out_are_solved_for(shape, keys):
    given = {key: {"outer_diameter": 0.9, "inner_diameter": 0.6, "width": 0.1}[key] for key in keys}
    found = cranksweep.flywheel(slotter(wheel={"shape": shape, "material": "Cast iron", **given}))
    size = {name.removeprefix("wheel_"): float(x) for name, x in found.items() if x.ndim == 0}
    assert {key: size[key] for key in keys} == given

    edges = np.linspace(size["bore"], size["outer_diameter"], 200_001) / 2
    r = (edges[:-1] + edges[1:]) / 2
    in_web = (2 * r > size["hub_diameter"]) & (2 * r < size["inner_diameter"])
    masses = 7200 * 2 * math.pi * r * np.diff(edges)
    masses *= np.where(in_web, size["web_thickness"], size["width"])
    assert in_web.any() == (shape == "rim")
    assert size["mass"] == pytest.approx(masses.sum(), rel=1e-4)
    assert size["inertia"] == pytest.approx(masses @ r**2, rel=1e-4)
    assert size["inertia"] == pytest.approx(size["flywheel_required"], rel=1e-9)


def test_before_and_after_are_the_analyses_without_and_with_the_wheel():
    study = reference("agitator")
    found = cranksweep.flywheel(study)
    assert found["flywheel_required"] == pytest.approx(1468.253, rel=2e-4)  # agitator.json
    assert found.attrs["deciding_limit"] == "coupling_torque_range"
    for state, wheel in ("before", 0), ("after", float(found["flywheel_required"])):
        design = cranksweep.analyze(study, overrides={"flywheel": wheel})
        for name in "fluctuation", "speed_max", "acceleration_peak", "coupling_torque_peak":
            assert found[name].sel(state=state) == pytest.approx(float(design[name]))


def test_a_wheel_on_the_motor_is_smaller_and_spins_faster():
    on_crank, study = cranksweep.flywheel(slotter()), slotter(wheel={"inner_diameter": "30 mm"})
    study["drive"]["flywheel_shaft"] = "motor"
    found = cranksweep.flywheel(study)
    light, heavy = found["flywheel_required"].item(), found["flywheel_other_shaft"].item()
    assert on_crank["flywheel_other_shaft"] == pytest.approx(light, rel=1e-4)
    assert on_crank["flywheel_required"] == pytest.approx(heavy, rel=1e-4)

    after = found.sel(state="after")
    speed, radius = 24 * after["speed_max"].item(), found["wheel_outer_diameter"].item() / 2
    hoop = 7850 * speed**2 * (3.3 * radius**2 + 0.7 * 0.015**2) / 4
    torque = 24 * after["acceleration_peak"].item() * found["flywheel_required"].item()
    assert torque > after["motor_torque_peak"]
    shear = torque / 0.015 / (math.pi * 0.03 * found["wheel_width"].item())
    assert found["wheel_stress"] == pytest.approx(hoop)
    assert found["wheel_hub_stress"] == pytest.approx(shear)
    assert found["wheel_safety_factor"] == pytest.approx(235e6 / math.sqrt(hoop**2 + 4 * shear**2))


@pytest.mark.parametrize("name", ["end", "flywheel_ranges", "flywheel_other_shaft"])
def test_an_own_metric_never_takes_the_place_of_the_answer(name):
    study = reference("slotter")
    plain = cranksweep.flywheel(study)
    with pytest.warns(UserWarning, match=f"metrics.{name}: .* Rename it"):
        found = cranksweep.flywheel(study | {"metrics": {name: "speed_max - speed_min"}})
    assert found[name].equals(plain[name]) if name in plain else name in found.dims


def test_the_tightest_limit_decides():
    found = cranksweep.flywheel(slotter(limits={"fluctuation": 0.02, "motor_torque_peak": 2.0}))
    assert found.attrs["deciding_limit"] == "motor_torque_peak"
    assert "motor_torque_peak decides" in found.attrs["estimate_note"]
    assert found["motor_torque_peak"].sel(state="after") == pytest.approx(2.0, rel=1e-4)


def test_no_wheel_is_drawn_when_none_is_needed(cli):
    with open("study.toml", "wb") as file:
        tomli_w.dump(slotter(limits={"fluctuation": 0.5}), file)
    found = cli("flywheel", "study.toml", "--json").json
    assert (found["flywheel_required"], found["wheel"]) == (0, None)
    assert "none is needed" in cli("flywheel", "study.toml").out


def test_a_limit_below_the_mean_torque_is_named_with_the_best_that_can_be_had():
    study = slotter(limits={"fluctuation": 0.02, "coupling_torque_peak": 20})
    found = cranksweep.flywheel(study)
    assert math.isnan(found["flywheel_required"])
    assert found.attrs["deciding_limit"] == "coupling_torque_peak"
    mean = 1500 * 0.9 * cranksweep.analyze(study)["stroke"].item() / (2 * math.pi)
    assert found.attrs["best_possible"] == pytest.approx(mean, rel=1e-4)


def test_limits_in_conflict_are_both_named():
    needed = cranksweep.flywheel(slotter()).sel(state="after")["start_time"].item()
    found = cranksweep.flywheel(slotter(limits={"start_time": "1 s", "fluctuation": 0.02}))
    assert math.isnan(found["flywheel_required"])
    assert found.attrs["best_possible"] == pytest.approx(needed, rel=2e-4)
    assert "start_time must be at most 1 s" in found.attrs["problem"]
    assert "fluctuation must be at most 2 %" in found.attrs["problem"]


def test_a_fixed_wheel_that_is_too_small_is_flagged():
    wheel = {"outer_diameter": 0.5, "inner_diameter": 0.05, "width": 0.1}
    with pytest.warns(cranksweep.CranksweepWarning, match="fails on: fluctuation"):
        found = cranksweep.flywheel(slotter(wheel=wheel))
    assert found["wheel_inertia"] == pytest.approx(7850 * math.pi / 32 * 0.1 * (0.5**4 - 0.05**4))
    assert "outside the limit on fluctuation" in found.attrs["wheel_note"]


def test_a_fixed_wheel_has_cautions_of_its_own():
    wheel = {"outer_diameter": 0.9, "inner_diameter": 0.05, "width": 0.1}  # 50 kg m2, for 31
    found = cranksweep.flywheel(slotter(wheel=wheel))
    assert "inside every limit" in found.attrs["wheel_note"]
    assert "The margin on" in cranksweep.flywheel(slotter()).attrs["cautions"]
    assert "The margin on" not in found.attrs["cautions"]


def test_a_motor_that_needs_a_wheel_gets_one_without_a_written_limit():
    table = {
        "angle [deg]": [0, 150, 150, 170, 170, 360],
        "torque [N m]": [10, 10, 900, 900, 10, 10],
    }
    study = {"reduced": {"table": table, "speed": "60 rpm", "inertia": 1}}
    study["drive"] = {"motor": "IE3-4P-0.75kW"}
    least = cranksweep.flywheel(study)["flywheel_required"].item()
    found = cranksweep.Model(study).evaluate({"flywheel": [0.998 * least, least]}, "feasible")
    assert list(found["feasible"]) == [False, True]


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [
        ({"wheel": {"outer_diameter": 0.3, "width": 0.1}}, 1, "at most 0.6242 kg m2"),
        ({"drive": {"motor": "4AA56B2", "ratio": 12}}, 1, "No flywheel keeps this machine running"),
        ({"drive": {}, "limits": {"coupling_torque_peak": 50}}, 1, "with 0 kg m2"),
        ({"parameters": {"crank_length": 0.12, "rod_length": 0.06}}, 1, "cannot reach"),
        ({"parameters": {"crank_length": 0.12, "rod_length": -1}}, 1, "above zero"),
        ({"limits": {"stroke": 1}}, 2, "none of these depends on a flywheel"),
        ({"wheel": {"material": "stele"}}, 2, "Did you mean 'steel'?"),
        ({"wheel": {"material": {"density": 7000}}}, 2, "'strength' is missing"),
        ({"wheel": {"poisson": 0.7}}, 2, "at most 0.5"),
        ({"wheel": {"outer_diameter": 1, "inner_diameter": 1}}, 2, "below outer_diameter"),
        ({"wheel": {"bore": 0.1}}, 2, "inner_diameter"),
        ({"wheel": {"width": "-rod_length"}}, 2, "wheel.width"),
    ],
)
def test_no_answer_and_bad_input(cli, changes, status, message):
    with open("study.toml", "wb") as file:
        tomli_w.dump(slotter(**changes), file)
    run = cli("flywheel", "study.toml")
    assert (run.status, message in run.err) == (status, True), run.err


def test_the_command_prints_the_change_and_the_wheel(cli):
    found = cli("flywheel", REFERENCE / "slotter.toml", "--json").json
    promised = {"outer_diameter", "inner_diameter", "width", "inertia", "mass", "stress"}
    assert promised | {"hub_stress", "safety_factor"} <= found["wheel"].keys()
    change = found["after"]["fluctuation"] / found["before"]["fluctuation"] - 1
    assert found["change"]["fluctuation"] == pytest.approx(change)
    assert f"{100 * change:.1f} %" in cli("flywheel", REFERENCE / "slotter.toml").out


@pytest.mark.slow
def test_flywheel_does_not_wait_for_scipys_solvers():
    code = (
        f"import sys, cranksweep; cranksweep.flywheel({str(CONFIGS / 'slotter.toml')!r});"
        "sys.exit(any(f'scipy.{name}' in sys.modules for name in ('optimize', 'interpolate')))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
