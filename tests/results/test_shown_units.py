"""A parameter is shown as it was written, and whatever is shown can be typed back."""

import math
import random
import re

import pytest
import xarray as xr

import cranksweep
from cranksweep._results.display import in_unit, quantity, unit_as_written
from cranksweep._study.load import load_study
from cranksweep._study.quantities.expression import parse, parse_as
from cranksweep._study.quantities.unit_system import showing
from cranksweep._study.quantities.units import SPEED
from cranksweep._study.quantities.written_units import written_unit
from support.changed_studies import changed, saved
from support.studies import ROOT, example

FAULTS = ROOT / "tests" / "faults"


def as_shown(raw, units=None, others=()):
    document = {"parameters": {"x": raw, **dict.fromkeys(others, 2)}}
    value = parse(raw, dict.fromkeys(others))
    stored = value.dimension.udunits() if value.dimension else "1"
    with showing(units):
        unit = unit_as_written("x", stored, written_unit(document, "x"))
        return in_unit(unit, value.evaluate(dict.fromkeys(others, 2)))


@pytest.mark.parametrize(
    ("raw", "units", "shown"),
    [
        *((raw, None, raw) for raw in ("7 barg", "-0.3 bar(g)", "100 psig", "235 MPa", "0.35 m")),
        *((raw, None, raw) for raw in ("14 in", "20 kN m/rad", "6 %", "50 Hz", "60 N m s")),
        ("90°", None, "90 deg"),
        ("1,5 kN", None, "1.5 kN"),
        ("2 * 3 kN", None, "6000 N"),
        ("200 N/mm^2 + 35 MPa", None, "235 MPa"),
        ("800000.0 kg m^-1 s^-2", None, "0.8 MPa"),
        ("7 barg", "US", "101.5 psig"),
        ("100 psig", "SI", "6.895 barg"),
        ("3 ft", "US", "3 ft"),
        ("3 ft", "SI", "914.4 mm"),
        ("254 mm", "US", "10 in"),
        ("6 %", "US", "6 %"),
    ],
)
def test_a_parameter_keeps_its_unit(raw, units, shown):
    assert as_shown(raw, units) == shown


def test_a_parameter_after_a_unit_is_no_part_of_it():
    assert written_unit({"parameters": {"x": "40 kg/m", "m": 2}}, "x") == ""
    assert written_unit({"parameters": {"x": "40 N m", "m": 2}}, "x") == "N m"


@pytest.mark.slow
def test_a_gauge_pressure_stays_one_in_every_answer(cli, tmp_path):
    study = example("pump") | {"sweep": {"delivery": ["50 barg", "70 barg"]}}
    study.pop("objective", None), study.pop("duties", None), study.pop("limits", None)
    study["parameters"]["delivery"] = "6 MPa"
    assert cli("sweep", saved(study, tmp_path), "-o", "r.nc").status == 0
    assert "50 barg to 70 barg" in cli("info", "r.nc").out
    assert "725.2 psig to 1015 psig" in cli("info", "r.nc", "--units", "US").out
    assert "70 barg" in cli("best", "r.nc", "--maximize", "delivery").out
    cranksweep.write_study(cranksweep.best("r.nc", maximize="delivery", top=1), "best.toml")
    assert 'delivery = "70 barg"' in (tmp_path / "best.toml").read_text()
    axes = cranksweep.plot("r.nc", kind="line", x="delivery")
    assert axes.get_xlabel() == "delivery [barg]"
    assert list(axes.lines[0].get_xdata()) == pytest.approx([50, 70])
    with xr.open_dataset("r.nc") as result:
        assert result["delivery"].values == pytest.approx([5_101_325, 7_101_325])
        assert result.attrs["Conventions"].startswith("CF-")
        del result["delivery"].attrs["written_in"]  # as in the file of an earlier release
        result.to_netcdf("old.nc")
    assert "50 barg to 70 barg" in cli("info", "old.nc").out


def test_a_stress_is_in_megapascals():
    assert quantity("", "Pa", 235e6) == "235 MPa"


@pytest.mark.parametrize("units", ["SI", "US"])
def test_any_quantity_that_is_shown_reads_back(units):
    chance = random.Random(5)
    factors = ["3 kg", "2 m", "5 s", "2 rad", "7 N", "90 rpm", "4 kW", "3 N m", "2 bar", "1 kg m^2"]
    powers = ["1", "1", "1", "-1", "-1", "2", "-2", "5", "0.5", "(10/3)", "(1/7)", "pi", "1e-3"]
    for _ in range(400):
        terms = chance.sample(factors, chance.randint(1, 3))
        dimension = parse("*".join(f"({t})^{chance.choice(powers)}" for t in terms), {}).dimension
        value = chance.choice([-1, 1]) * 10 ** chance.uniform(-7, 11)
        with showing(units):
            texts = [quantity("x", dimension.udunits(), value, raised=r) for r in (False, True)]
        for text in texts:
            assert parse_as(text, dimension).evaluate({}) == pytest.approx(value, rel=6e-4), text


@pytest.mark.slow
@pytest.mark.parametrize("units", ["SI", "US"])
def test_what_a_result_shows_serves_in_a_condition(cli, units):
    study = FAULTS / "typed-back.toml"
    cli("sweep", study, "-o", "r.nc")
    ranges = cli("info", "r.nc", "--units", units).out.partition("Ranges:")[2].splitlines()[2:]
    least = {
        row[0]: row[1].split(" to ")[0] for row in (re.split(r"  +", r.strip()) for r in ranges)
    }
    assert {"flywheel", "per_length", "rate"} <= least.keys()
    found = cranksweep.info("r.nc")["minimum"]
    for name, text in least.items():
        if text not in ("-", "0") and not text.startswith("0 "):
            size = f"({text}) * 1.001", f"({text}) * 0.999"
            low, high = size if float(found.sel(quantity=name)) < 0 else size[::-1]
            where = f"{low} <= {name} <= {high} and feasible != no"
            assert len(cranksweep.best("r.nc", minimize="flywheel", where=where)), where
    assert cli("analyze", study, "--set", f"flywheel={least['flywheel']}").status == 0


@pytest.mark.slow
def test_a_power_of_a_third_has_a_us_unit(cli):
    metric = cli("analyze", FAULTS / "us-thirds.toml", "--json").json
    wear = metric.get("metrics", metric)["wear"]
    shown = re.search(r"wear +(\S+) (\S+)", cli("analyze", FAULTS / "us-thirds.toml").out)
    assert shown[2] == "lbf^3.333333333"
    assert float(shown[1]) == pytest.approx(wear / 4.4482216 ** (10 / 3), rel=1e-3)


@pytest.mark.slow
def test_a_power_over_a_speed_is_a_torque():
    found = cranksweep.analyze(FAULTS / "power-over-speed.toml")
    swing = float(found["motor_torque"].max() - found["motor_torque"].min())
    assert found["pulsation"].attrs["units"] == "1"
    assert float(found["pulsation"]) == pytest.approx(
        swing / (7500 / (1450 * math.pi / 30)), rel=1e-3
    )


@pytest.mark.parametrize(
    ("formula", "units"),
    [
        ("P / n", "N m"),
        ("T * n", "W"),
        ("T * n / P", "1"),
        ("r * n / (2 m/s)", "1"),
        ("100 J / (3 kg m^2 * n^2)", "1"),
        ("2 kg * r * n^2", "N"),
        ("r * n", "m s-1"),
        ("P / T", "rad s-1"),
        ("n * r / (2 * r)", "rad s-1"),
        ("n * 2 s", "rad"),
        ("T / (5 N m/rad)", "rad"),
        ("T / (100 N m / 2 deg)", "rad"),
        ("r * 30 deg / (2 * r)", "rad"),
    ],
)
def test_radians_stay_only_where_they_are_meant(formula, units):
    given = {"P": "2 kW", "n": "90 rpm", "T": "5 N m", "r": "1 m"}
    known = {name: parse(raw, {}).dimension for name, raw in given.items()}
    assert parse(formula, known).dimension.udunits() == units


def test_a_belts_speed_still_gives_a_speed_when_it_is_set():
    study = changed(example("slider-crank"), "crank.speed", "belt / 0.5 m")
    study["parameters"]["belt"] = "100 rpm * 0.1 m"
    loaded = load_study(study, {"belt": 3.0})
    assert loaded.value(loaded.crank.speed) == 6
    with pytest.raises(cranksweep.InputError, match="a rotational speed is needed"):
        parse_as("1 / (2 s)", SPEED)
