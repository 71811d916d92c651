"""Processes and pressures: real machines, printed cases, closed forms, and bad input."""

import json
import math
import tomllib

import numpy as np
import pytest

import cranksweep
from support.accuracy import errors
from support.mechanisms import slider_crank
from support.studies import ROOT, reference

REAL = ROOT / "tests" / "real"
TURN = 2 * math.pi


def real(name):
    return tomllib.loads((REAL / f"{name}.toml").read_text())


@pytest.mark.parametrize("path", sorted(REAL.glob("*.json")), ids=lambda path: path.stem)
def test_real_machines_against_a_separate_solver(path):
    """It only samples peaks, and so misses up to 0.2 % of one that lies on a jump."""
    design = cranksweep.analyze(path.with_suffix(".toml"))
    for name, value in json.loads(path.read_text())["summary"].items():
        sampled = name in ("acceleration_peak", "joint_force_peak")
        found = design[name].loc[list(value)].values if isinstance(value, dict) else design[name]
        expected = list(value.values()) if isinstance(value, dict) else value
        np.testing.assert_allclose(found, expected, 3e-3 if sampled else 2e-4, 1e-9, err_msg=name)


def on_ram(*loads, crank=0.1, **more):
    return slider_crank(crank, 0.5, 0, **more) | {
        "loads": [{"link": "ram"} | load for load in loads]
    }


def work(*loads, **more):
    return TURN * float(cranksweep.analyze(on_ram(*loads, **more))["input_torque_mean"])


def process(positions, forces, unit="m", **keys):
    table = {f"position [{unit}]": positions, "force [N]": forces}
    return {"type": "process", "table": table, **keys}


def force_by_travel(study):
    """The ram's travel forward, whether it goes that way, and the force against that."""
    design = cranksweep.analyze(study).isel(slide=0).drop_sel(angle=[0, 180])
    rate = design["slide_velocity"] / design["speed"]
    return (
        design["slide_position"].values - 0.4,
        rate.values > 0,
        (design["load_torque"] / rate).values,
    )


def test_a_process_along_a_guide_is_a_cut():
    study, written = reference("slotter"), reference("slotter")
    written["loads"][0]["type"] = "process"
    assert max(errors(cranksweep.analyze(written), cranksweep.analyze(study)).values()) == 0


def test_a_process_along_the_guides_direction_is_the_same():
    load = process([0.02, 0.1, 0.17], [0, 900, 100], stroke="backward")
    along = cranksweep.analyze(on_ram(load | {"point": "B", "direction": "0 deg"}))
    assert max(errors(along, cranksweep.analyze(on_ram(load))).values()) < 1e-12


@pytest.mark.parametrize(
    ("load", "places"),
    [
        (process([0.05, 0.1, 0.15], [0, 900, 300]), [0.05, 0.1, 0.15]),
        (process([25, 50, 75], [0, 900, 300], "%"), [0.05, 0.1, 0.15]),
        (process([3, 4, 7], [0, 900, 300], stretch=True), [0, 0.05, 0.2]),
        (process([0.06, 0.04, 0], [0, 900, 300], origin="end"), [0.14, 0.16, 0.2]),
        (process([-0.06, -0.04, 0], [0, 900, 300], origin="END"), [0.14, 0.16, 0.2]),
        (process([30, 20, 0], [0, 900, 300], "%", origin="end"), [0.14, 0.16, 0.2]),
        (process([4, 3, 0], [0, 900, 300], origin="end", stretch=True), [0, 0.05, 0.2]),
    ],
)
def test_where_a_table_lies(load, places):
    travel, forward, force = force_by_travel(on_ram(load))
    np.testing.assert_allclose(
        force, forward * np.interp(travel, places, [0, 900, 300], 0, 0), 0, 1e-6
    )


def test_shares_follow_a_swept_stroke_and_survive_the_result_file(tmp_path):
    study = on_ram(process([25, 75], [1000, 1000], "%"), crank="r", parameters={"r": "0.1 m"})
    result = cranksweep.sweep(study | {"sweep": {"r": [0.05, 0.12]}}, tmp_path / "a.nc")
    np.testing.assert_allclose(TURN * result["input_torque_mean"], [50, 120])
    again = cranksweep.analyze(tomllib.loads(result.attrs["study"]))
    assert TURN * float(again["input_torque_mean"]) == pytest.approx(100)


CARD = np.array([[0.02, 0.06, 0.17, 0.12, 0.02], [300, 900, 700, 100, 300]])


def test_a_card_acts_both_ways_and_holds_its_ends():
    travel, forward, force = force_by_travel(on_ram(process(*CARD)))
    out, back = np.interp(travel, *CARD[:, :3]), np.interp(travel, *CARD[:, :1:-1])
    np.testing.assert_allclose(force, np.where(forward, out, back), 0, 1e-6)


@pytest.mark.parametrize("phase", [0, 1.0, 3.5, 5.2])
@pytest.mark.parametrize("turns", [0.99, 1, 1.04])
def test_a_measured_card_begins_anywhere_and_jitters(phase, turns):
    """An ellipse, whose area is its work."""
    angle, rng = phase + np.linspace(0, TURN * turns, 600), np.random.default_rng(1)
    places = 0.1 - 0.09 * np.cos(angle) + rng.normal(0, 3e-4, angle.size)
    found = work(process(places, 2000 + 500 * np.sin(angle)))
    assert found == pytest.approx(math.pi * 0.09 * 500, rel=1e-3)


def test_of_several_loops_the_last_is_used():
    angle = np.linspace(0, 3 * TURN, 601)
    load = process(0.1 - 0.09 * np.cos(angle), np.where(angle > 2 * TURN, 500, 100) * np.sin(angle))
    with pytest.warns(cranksweep.CranksweepWarning, match="its last loop is used"):
        assert work(load) == pytest.approx(math.pi * 0.09 * 500, rel=1e-3)


@pytest.mark.parametrize("places", [[0, 1, 2, 0, 1, 2], [0, 5, 3, 8, 9, 10], [0, 2, 4, 6, 8, 1]])
def test_rows_out_of_order_are_no_card(places):
    with pytest.raises(cranksweep.InputError, match="out of order"):
        work(process(places, [1, 2, 3, 4, 5, 6], "mm"))


def test_a_table_outside_the_travel_is_invalid_with_its_cure():
    study = tomllib.loads((ROOT / "tests" / "inputs" / "cut-before-zero.toml").read_text())
    study["loads"][0]["table"] = str(ROOT / "tests" / "inputs" / "cut-before-zero.csv")
    design = cranksweep.analyze(study)
    assert design["status"] == 2
    assert (
        "from -6 mm to 0 mm" in design.attrs["problem"]
        and 'origin = "end"' in design.attrs["problem"]
    )
    study["loads"][0]["origin"] = "end"
    assert float(cranksweep.analyze(study)["input_torque_mean"]) == pytest.approx(90 / TURN)


def test_a_process_may_lose_one_per_cent_of_its_work_and_a_plain_cut_more():
    load = process([0, 0.2], [100, 100])
    cranks, study = [0.0992, 0.0988], on_ram(load, crank="r", parameters={"r": "0.1 m"})
    assert cranksweep.Model(study).evaluate({"r": cranks})["status"].tolist() == [0, 2]
    study["loads"][0]["type"] = "cutting"
    assert cranksweep.Model(study).evaluate({"r": cranks})["status"].tolist() == [0, 0]


def test_the_pumping_units_stroke():
    """A C320-298-100, by its maker's figures. A force on the rods works over that stroke."""
    inch, height = 0.0254, math.sqrt(175.55**2 - 111**2)
    study = real("pumpjack") | {"links": {}, "drive": {}}
    study["ground"]["S"], study["crank"]["length"] = [111 * inch, height * inch], 42 * inch
    study["crank"]["direction"] = "cw"  # with the well on the right
    study["groups"][0]["lengths"] = [132 * inch, 111.07 * inch]
    study["loads"] = [{"type": "process", "link": "beam", "radius": 129 * inch, "force": 1000}]
    design = cranksweep.analyze(study)
    assert TURN * float(design["input_torque_mean"]) / 1000 / inch == pytest.approx(
        100.71, abs=0.005
    )
    level = design["load_torque"].sel(angle=[0, 180]).max()
    assert float(level) / 1000 / inch == pytest.approx(47.48, abs=0.005)


def test_a_torque_against_a_rockers_angle():
    study = real("pumpjack") | {"links": {}, "drive": {}}
    table = {"angle [deg]": [0, 10, 30], "torque [N m]": [0, 500, 0]}
    study["loads"] = [{"type": "process", "link": "beam", "stroke": "backward", "table": table}]
    design = cranksweep.analyze(study)
    assert TURN * float(design["input_torque_mean"]) == pytest.approx(250 * math.radians(30))
    turned = design["link_angle"].loc["beam"].values
    rate = (design["link_speed"].loc["beam"] / design["speed"]).values
    expected = np.interp(np.degrees(turned.max() - turned), *table.values()) * np.maximum(-rate, 0)
    np.testing.assert_allclose(design["load_torque"], expected, 0, 0.01)


def test_a_link_that_revolves_has_no_stroke():
    study = on_ram() | {"loads": [{"type": "process", "link": "crank", "torque": 5}]}
    design = cranksweep.analyze(study)
    assert design["status"] == 2 and "crank turns right round" in design.attrs["problem"]


GAS = {"type": "pressure", "bore": "200 mm", "suction": "100 kPa", "discharge": "550 kPa"}
GAS |= {"clearance": "5 %", "exponent": 1.3}


def test_arasus_compressor():
    """Example 5.6."""
    assert work(GAS, crank=0.15) == pytest.approx(1701.7, abs=0.05)


@pytest.mark.parametrize(
    ("discharge", "clearance", "exponent"),
    [(5e5, 0.1, 1.4), (5e5, 0, 1), (90e5, 0.2, 1.3), (1e5, 0.1, 1.2)],
)
def test_the_pressure_of_a_gas(discharge, clearance, exponent):
    """The third is starved: it never reaches its discharge pressure, and does no work."""
    load = GAS | {"discharge": discharge, "clearance": clearance, "exponent": exponent, "rod": 0.05}
    travel, forward, force = force_by_travel(on_ram(load))
    volume = 1 + clearance - travel / 0.2
    top = min(discharge, 1e5 * (1 + 1 / clearance) ** exponent) if clearance else discharge
    rising = np.minimum(1e5 * ((1 + clearance) / volume) ** exponent, discharge)
    pressure = np.where(forward, rising, np.maximum(top * (clearance / volume) ** exponent, 1e5))
    np.testing.assert_allclose(force / (math.pi / 4 * (0.2**2 - 0.05**2)) + 101325, pressure, 1e-9)
    drawn = max(0, 1 + clearance - clearance * (discharge / 1e5) ** (1 / exponent)) * 0.2
    power = (exponent - 1) / exponent
    head = ((discharge / 1e5) ** power - 1) / power if power else math.log(discharge / 1e5)
    expected = 1e5 * math.pi / 4 * (0.2**2 - 0.05**2) * drawn * head
    assert work(load) == pytest.approx(expected, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize(
    ("suction", "pascals"),
    [
        ("-0.2 barg", 81325),
        ("50 kPag", 151325),
        ("0 psig", 101325),
        ("2 bar(g)", 301325),
        ("2 bar", 2e5),
    ],
)
def test_a_liquid_and_gauge_pressures(suction, pascals):
    load = {"type": "pressure", "area": "10 cm^2", "suction": suction, "discharge": "9 bar"}
    _, forward, force = force_by_travel(on_ram(load | {"ambient": "0.9 bar"}))
    np.testing.assert_allclose(force, 1e-3 * (np.where(forward, 9e5, pascals) - 0.9e5))


def test_a_sweep_steps_by_a_difference_of_gauge_pressure():
    load = {"type": "pressure", "area": 1e-3, "suction": "0 barg", "discharge": "p"}
    study = on_ram(load, parameters={"p": "6 barg"})
    result = cranksweep.sweep(
        study | {"sweep": {"p": {"from": "1 barg", "to": "3 barg", "step": "1 barg"}}}
    )
    np.testing.assert_allclose(TURN * result["input_torque_mean"], [20, 40, 60])


def test_an_indicators_file_in_gauge_pressure(tmp_path):
    (tmp_path / "p.csv").write_text(
        "Crank angle (deg),Cyl. pressure (psig)\n0,0\n180,0\n180,100\n360,100\n"
    )
    load = {"type": "pressure", "area": 1e-3, "table": str(tmp_path / "p.csv")}
    _, forward, force = force_by_travel(on_ram(load))
    np.testing.assert_allclose(force, 689.4757 * forward, 0, 1e-3)


def test_a_pressure_below_zero_is_doubted():
    table = {"angle [deg]": [0, 180, 360], "pressure [bar]": [-0.2, 5, -0.2]}
    with pytest.warns(cranksweep.CranksweepWarning, match="barg"):
        work({"type": "pressure", "area": 1e-3, "table": table})


@pytest.mark.parametrize(
    ("load", "more", "message"),
    [
        (GAS | {"clearance": -0.1}, {}, "loads[1].clearance: must be zero or more"),
        (GAS | {"discharge": "50 kPa"}, {}, "loads[1].discharge: must not be below the suction"),
        (GAS | {"rod": "210 mm"}, {}, "loads[1].rod: must be less than the bore"),
        (GAS | {"area": 0.1}, {}, "give either 'area'"),
        (GAS | {"link": "rod"}, {}, "A pressure needs a sliding link"),
        (GAS | {"suction": "2 * 1 barg"}, {}, "A gauge pressure must stand alone"),
        ({k: v for k, v in GAS.items() if k != "exponent"}, {}, "'exponent' is missing"),
        ({"type": "process", "link": "rod", "force": 5}, {}, "Give 'torque', or 'radius'"),
        ({"type": "process", "force": 5, "direction": "5 deg"}, {}, "needs the 'point'"),
        ({"type": "process", "force": 5, "origin": "end"}, {}, "this places a table"),
        (GAS, {"slides": {"ram": {"friction": -0.1}}}, "slides.ram.friction: must be zero or more"),
        (GAS, {"slides": {"rod": {"friction": 0.1}}}, "there is no sliding link 'rod'"),
        (
            GAS,
            {"joints": {"C": {"friction": 0.1, "diameter": 0.1}}},
            "joints.C: there is no joint 'C'",
        ),
        (GAS, {"joints": {"A": {"friction": 0.1}}}, "'diameter' is missing"),
        (
            GAS,
            {"throws": ["0 deg", "90 deg"], "planes": [0]},
            "crank.planes: [0] should be a list of 2",
        ),
        (GAS, {"throws": [0, 90]}, "crank.throws[2]: an angle needs its unit"),
        (GAS, {"throws": []}, "crank.throws: [] should be a list"),
    ],
)
def test_bad_input_gets_one_message(load, more, message):
    study = on_ram(load)
    (study["crank"] if "throws" in more else study).update(more)
    with pytest.raises(cranksweep.InputError) as refusal:
        cranksweep.analyze(study)
    assert message in str(refusal.value) and "\n" not in str(refusal.value)


def test_a_bad_swept_value_spoils_only_its_design():
    load = GAS | {"clearance": "c", "discharge": "p", "rod": "d"}
    model = cranksweep.Model(on_ram(load, parameters={"c": 0.1, "p": "5 bar", "d": "20 mm"}))
    found = model.evaluate(
        {"c": [0.1, -1, 0.1, 0.1], "p": [5e5, 5e5, 1e4, 5e5], "d": [0, 0, 0, 0.3]}
    )
    assert found["status"].tolist() == [0, 2, 2, 2]
    assert np.isfinite(found["input_torque_mean"]).tolist() == [True, False, False, False]


def test_a_wheel_on_a_shaft_of_its_own():
    """At the motor's own ratio, that shaft is the motor's."""
    study, geared = reference("slotter"), reference("slotter")
    study["drive"] |= {"flywheel_shaft": "motor", "flywheel": 0.05}
    geared["drive"] |= {"flywheel_shaft": {"ratio": 24}, "flywheel": 0.05}
    assert max(errors(cranksweep.analyze(geared), cranksweep.analyze(study)).values()) == 0
    found = cranksweep.flywheel(real("press"))
    assert float(found["flywheel_other_shaft"] / found["flywheel_required"]) == pytest.approx(36)


@pytest.mark.parametrize("least", [-10.0, 0.0, 15.0])
def test_the_least_wheel_for_a_least_coupling_torque(least):
    study = reference("slotter") | {"limits": {"coupling_torque_min": {"min": least}}}
    model = cranksweep.Model(study)
    wheel = model.evaluate(None, "flywheel_required")["flywheel_required"]
    short, enough = model.evaluate({"flywheel": wheel * np.array([0.999, 1])})[
        "coupling_torque_min"
    ]
    assert short < least <= enough


@pytest.mark.slow
@pytest.mark.parametrize("motor", ["constant-speed", "4A80A2"])
def test_the_mean_power_with_a_gearbox_that_is_driven_both_ways(motor):
    study = reference("slotter")
    study["drive"] |= {"motor": motor, "efficiency": 0.7}
    design = cranksweep.analyze(study, steps=72000)
    power = 24 * design["motor_torque"].mean() * design["speed_mean"]
    assert design["motor_torque"].min() < 0
    assert float(design["power_mean"]) == pytest.approx(float(power), rel=1e-4)
