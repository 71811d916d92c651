# ruff: noqa: RUF001
"""Quantities and arithmetic, by the rules of docs/reference/values.md."""

import itertools
import math
import re
import warnings

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cranksweep
from cranksweep import CranksweepWarning, InputError
from cranksweep._glossary import VARIABLES
from cranksweep._study.load import load_study
from cranksweep._study.quantities.expression import parse, parse_as, parse_unit, quantity
from cranksweep._study.quantities.unit_names import (
    OTHER_NAMES,
    PREFIXABLE,
    PREFIXES,
    RUN_TOGETHER,
    WORDS,
)
from cranksweep._study.quantities.units import (
    ANGLE,
    DENSITY,
    FORCE,
    INERTIA,
    LENGTH,
    MASS,
    NUMBER,
    POWER,
    PRESSURE,
    SPEED,
    STIFFNESS,
    TORQUE,
    UNITS,
    Dimension,
)
from cranksweep._study.sections.parameters import with_unit
from support.studies import ROOT, example

RPM = math.pi / 30
IN_PINT = {"%": "percent", "rev": "turn", "Hz": "turn/s", "PS": "metric_horsepower"}
IN_PINT |= {"hertz": "turn/s", "kp": "kgf", "kilopond": "kgf", "cpm": "rpm"}
IN_PINT |= {"klb": "kip"}


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


def agrees_with_pint(registry, ours, names):
    theirs = registry.Quantity(1, " * ".join(IN_PINT.get(n, n) for n in names)).to_base_units()
    powers = dict(theirs.unit_items())
    dimension = [powers.get(base, 0) for base in ("kilogram", "meter", "second", "radian")]
    return ours == (pytest.approx(theirs.magnitude, rel=1e-14), Dimension(*dimension), 0)


@pytest.mark.parametrize("name", UNITS)
def test_each_unit_against_pint(registry, name):
    assert agrees_with_pint(registry, parse_unit(name), [name])


def test_other_spellings_against_pint(registry):
    for names in map(str.split, RUN_TOGETHER.split(",")):
        if "".join(names).isascii():
            assert agrees_with_pint(registry, parse_unit("".join(names)), names), names
    names = " ".join([*OTHER_NAMES.values(), *WORDS.values()]).split()
    known = [name for name in names if name in registry]
    assert len(known) > 30
    for name in known:
        assert agrees_with_pint(registry, parse_unit(name), [name]), name


def test_every_prefix_against_pint(registry):
    meant_otherwise = {"nm": "N m", "ns": "N s", "Mm": "mm", "Ms": "ms", "mPa": "MPa"}
    for (prefix, (_, word)), name in itertools.product(PREFIXES.items(), PREFIXABLE):
        spelt = WORDS[name].split()[0]
        theirs = [f"{word}turn/s" if name == "Hz" else word + spelt]
        assert agrees_with_pint(registry, parse_unit(f"{word}{spelt}s"), theirs), theirs
        if prefix + name == "Grad":
            continue  # refused, below
        theirs = meant_otherwise.get(prefix + name, "").split() or theirs
        assert agrees_with_pint(registry, parse_unit(prefix + name), theirs), prefix + name


@pytest.mark.parametrize(
    ("text", "wanted", "in_pint"),
    [
        ("mN m", TORQUE, "mN*m"),
        ("mNm", TORQUE, "mN*m"),
        ("cNm", TORQUE, "cN*m"),
        ("kNmm", TORQUE, "kN*mm"),
        ("NewtonMeter", TORQUE, "N*m"),
        ("mNewtonMeter", TORQUE, "mN*m"),
        ("megNewtonMeter", TORQUE, "MN*m"),
        ("kilonewton_metres", TORQUE, "kN*m"),
        ("Newton meters", TORQUE, "N*m"),
        ("FootPounds", TORQUE, "ft*lbf"),
        ("ft.-lbs.", TORQUE, "ft*lbf"),
        ("in-lb", TORQUE, "inch*lbf"),
        ("oz-in", TORQUE, "inch*ozf"),
        ("pound-force inch", TORQUE, "inch*lbf"),
        ("PoundsForce", FORCE, "lbf"),
        ("lbs", FORCE, "lbf"),
        ("lbs", MASS, "lb"),
        ("lb-ft^2", INERTIA, "lb*ft**2"),
        ("lb-in-s^2", INERTIA, "lbf*inch*s**2"),
        ("slug ft2", INERTIA, "slug*ft**2"),
        ("lb/in2", PRESSURE, "psi"),
        ("MBAR", PRESSURE, "mbar"),
        ("rad_per_sec", SPEED, "rad/s"),
        ("degrees per second", SPEED, "deg/s"),
        ("strokes/min", SPEED, "rpm"),
        ("strokes per minute", SPEED, "rpm"),
        ("SPM", SPEED, "rpm"),
        ("°CA", ANGLE, "deg"),
        ("°KW", ANGLE, "deg"),
        ("CAD aTDC", ANGLE, "deg"),
        ("deg.", ANGLE, "deg"),
        ("CA", ANGLE, "deg"),
        ("crank degrees", ANGLE, "deg"),
        ("N\N{KATAKANA MIDDLE DOT}m", TORQUE, "N*m"),
        ("N x m", TORQUE, "N*m"),
        ("kN_m", TORQUE, "kN*m"),
        ("klb-in", TORQUE, "kip*inch"),
        ("tonne-force", FORCE, "force_metric_ton"),
        ("10^3 in-lb", TORQUE, "kip*inch"),
        ("x10-4 kgm2", INERTIA, "kg*cm**2"),
        ("kg·m² x 10⁻⁴", INERTIA, "kg*cm**2"),
        ("1e-3 kg m2", INERTIA, "g*m**2"),
        ("p.u.", NUMBER, "dimensionless"),
        ("% of rated", NUMBER, "percent"),
    ],
)
def test_the_spellings_of_trades_and_programs(registry, text, wanted, in_pint):
    assert agrees_with_pint(registry, parse_unit(text, wanted), [in_pint])


@pytest.mark.parametrize(
    "text",
    "mn m,mw,grad,Grad,mil,tons,kWh,deg BTDC,kg/sq,mmHg,500 Nm".split(","),  # noqa: SIM905
)
def test_no_unit_of_another_size_is_suggested(text):
    with pytest.raises(InputError) as refusal:
        parse_unit(text)
    assert "Did you mean" not in str(refusal.value)


def test_a_pound_is_a_force_wherever_only_that_fits():
    newtons = 4.4482216152605
    study = example("slider-crank")
    study["parameters"]["cut"] = "1 N"
    study["loads"] = [{"type": "cutting", "link": "slider", "force": "cut"}]
    assert load_study(study, {"cut": "2 lb"}).resolve({})["cut"] == pytest.approx(2 * newtons)
    study["sweep"] = {"cut": ["10 lb", "20 lb", "30 lb"]}
    result = cranksweep.sweep(study)
    assert result["cut"].values == pytest.approx([10 * newtons, 20 * newtons, 30 * newtons])
    best = cranksweep.best(result, minimize="cut", where="cut > 15 lb", top=1)
    assert best["cut"].item() == pytest.approx(20 * newtons)


def test_the_manual_lists_every_unit():
    listed = set(re.findall(r"`([^`\n]+)`", (ROOT / "docs/reference/values.md").read_text("utf-8")))
    others = " ".join([*OTHER_NAMES.values(), *WORDS.values(), *PREFIXES]).split()
    joined = RUN_TOGETHER.replace(" ", "").split(",")
    assert {*UNITS, *others, *joined} - listed == set()


@pytest.mark.parametrize(
    ("dimension", "value", "texts"),
    [
        (
            TORQUE,
            5,
            ["5 Nm", "5Nm", "5 N·m", "5 N⋅m", "5 N · m", "5 N-m", "5 N.m", "5 N*m", "5 NM"],
        ),
        (TORQUE, 5000, ["5 kNm", "5 kN-m", "5 кН·м", "5e6 newton-mm", "500 daN m"]),
        (TORQUE, 19.6133, ["2 kgf m", "2 kgf·m", "200 kgfcm"]),
        (TORQUE, 0.1129848290276167, ["1 lbf in", "1 in-lbf", "1 pound_force-inch"]),
        (
            INERTIA,
            3,
            ["3 kgm2", "3 kg·m²", "3 kg m2", "3 kgm^2", "3 kgm²", "3 kg-m^2", "3 kg*m**2"],
        ),
        (INERTIA, 3, ["3e4 kgcm2", "3 Kg.m2", "3 кг·м²", "3 N m s^2", "3 kg m^(2)"]),
        (SPEED, 60 * RPM, ["60 rpm", "60 RPM", "60 r/min", "60 1/min", "60/min", "60 rev/min"]),
        (
            SPEED,
            60 * RPM,
            ["60 min^-1", "60 min⁻¹", "60 min-1", "60 об/мин", "60 U/min", "360 °/s"],
        ),
        (SPEED, 120 * RPM, ["2 Hz", "2 rev/s", "4 * pi * rad / s"]),
        (SPEED, 5, ["5 rad/s", "5 rad s-1", "5 rad/sec", "5 rad s^-1"]),
        (ANGLE, math.pi / 2, ["90°", "90 °", "90º", "90deg", "90 Degrees", "0.25 rev"]),
        (LENGTH, 0.35, ["35cm", "350 mm", " 350\u00a0mm ", "۳۵۰ mm", "٣٥٠ mm", "۰٫۳۵ m", ".35 m"]),
        (LENGTH, -0.35, ["−35 cm", "-0,35 m", "-0,350 m", "-3.5e2 mm", "\u200e-350 mm"]),
        (POWER, 1500, ["1,5 kW", "1.5 KW", "1.500 kW", "1 500 W", "1'500 W", "1,500.0 W"]),
        (POWER, 1500, ["1.500,0 W", "1,50 kW", "۱٬۵۰۰ W", "۱٫۵۰۰ kW", "1,5 кВт"]),
        (POWER, 745.6998715822702, ["1 hp", "1 HP"]),
        (FORCE, 1.5e6, ["1,500,000 N", "1.500.000 N", "1.5 * 10^6 * N", "1.5 × 10³ * kN"]),
        (NUMBER, 0.02, ["2 %", "2%", "۲٪", "1/50", "2 mm / 0.1 m"]),
        (DENSITY, 7850, ["7850 kg/m3", "7850 kg/m³", "7.85 g/cm^3", "7850 kg m-3"]),
        (STIFFNESS, 2000, ["2 N/mm", "2 kN / m"]),
        (Dimension(1, 2, -1), 4, ["4 N m s/rad", "4 N m/(rad/s)", "4 Nms", "4 N·m·s"]),
        (Dimension(1, -1, -1), 4, ["4 kg/(m s)", "4 kg/m s", "4 kg/m/s", "4 Pa s"]),
    ],
)
def test_spellings(dimension, value, texts):
    for text in texts:
        assert quantity(text, dimension) == pytest.approx(value, rel=1e-14), text


def test_millimetres_are_the_same_float_as_metres():
    assert all(quantity(f"{n} mm", LENGTH) == float(f"{n}e-3") for n in range(2000))


@pytest.mark.parametrize(
    ("raw", "dimension", "cause"),
    [
        ("1,500 N", FORCE, "ambiguous. Write 1500 or 1.500"),
        ("1,5,3 N", FORCE, "out of place"),
        ("1 1/2 in", LENGTH, "decimal"),
        ("1/2 in", LENGTH, "decimal"),
        ("1-1/2 in", LENGTH, "adds"),
        ("1 50 mm", LENGTH, "out of place"),
        ("۱/۵", NUMBER, "decimal mark"),
        ("5 kg", LENGTH, "a mass, but a length"),
        ("5 kg m", TORQUE, "kgf"),
        ("5 mn", FORCE, "mN for milli or MN for mega"),
        ("5 milimeter", LENGTH, "Did you mean 'millimeter'"),
        ("5 mil", LENGTH, "not a unit"),
        ("5 mmm", LENGTH, "Did you mean 'mm'"),
        ("2 s^-1", SPEED, "rpm, rad/s or Hz"),
        ("2 1/s", SPEED, "rpm, rad/s or Hz"),
        ("30 rpm", ANGLE, "an angle is needed"),
        (30, SPEED, "needs its unit"),
        ("90", ANGLE, "needs its unit"),
        ("sin(30)", NUMBER, "needs an angle"),
        ("tan(30 deg)", NUMBER, "not a function"),
        ("2 kg * g", FORCE, "9.81"),
        ("5 mm + 2", LENGTH, "adds a length and a pure number"),
        ("5 mm - m", LENGTH, "not a parameter"),
        ("10^3 N", FORCE, "1e3 N"),
        ("2 ^ (1 m)", NUMBER, "pure number"),
        ("nan", NUMBER, "finite"),
        (math.nan, NUMBER, "finite"),
        ("1e999", NUMBER, "finite"),
        pytest.param(10**5000, NUMBER, "finite", id="huge"),
        ("1/0", NUMBER, "finite"),
        ("sqrt(-1)", NUMBER, "finite"),
        (True, NUMBER, "not a value"),
        ("", NUMBER, "missing"),
        ("(1", NUMBER, "not closed"),
        ("__import__('os')", NUMBER, "not a function"),
        ("9^9^9^9", NUMBER, "exponent"),
        ("1 mm^99", LENGTH, "power"),
        pytest.param("(" * 40 + "1" + ")" * 40, NUMBER, "nested", id="deep"),
        pytest.param("+".join("1" * 200), NUMBER, "terms", id="terms"),
        pytest.param("1" * 10**6, NUMBER, "characters", id="long"),
    ],
)
def test_refusals(raw, dimension, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        quantity(raw, dimension)
    assert len(str(refusal.value)) < 300


@pytest.mark.parametrize(
    ("text", "declared", "dimension", "value"),
    [
        ("rod / 2", {"rod": LENGTH}, LENGTH, 1.5),
        ("rod / 2 mm", {"rod": LENGTH}, NUMBER, 1500),
        ("40 kg/m * rod^3 / 12", {"rod": LENGTH}, INERTIA, 90),
        ("sqrt(a^2 + (4 m)^2)", {"a": LENGTH}, LENGTH, 5),
        ("e * cos(60 deg)", {"e": LENGTH}, LENGTH, 1.5),
        ("-a^2 + 2^3^2 - 8/4/2", {"a": NUMBER}, NUMBER, 502),
        ("2 m", {"m": MASS}, LENGTH, 2),
        ("2 * m", {"m": MASS}, MASS, 6),
        ("2 kg m^2", {"m": MASS}, INERTIA, 2),
        ("2 kg·m²", {"m": MASS}, INERTIA, 2),
        ("2 kgm2", {"m": MASS, "m2": MASS}, INERTIA, 2),
        ("10 kg-m2", {"m2": MASS}, MASS, 7),
        ("5 N-m", {"m": MASS, "N": None}, TORQUE, 5),
        ("5 N-m", {"m": FORCE}, FORCE, 2),
        ("6 N / m", {"m": LENGTH}, STIFFNESS, 2),
        ("5 m-s", {"s": LENGTH}, LENGTH, 2),
        ("60 r/min", {"r": LENGTH}, SPEED, 60 * RPM),
        ("60 1/min", {"min": LENGTH}, SPEED, 60 * RPM),
        ("r/min", {"r": LENGTH, "min": LENGTH}, NUMBER, 1),
        ("6/min", {"min": NUMBER}, NUMBER, 2),
        ("2 kg * g", {"g": Dimension(0, 1, -2)}, FORCE, 6),
        ("2 N·ks", {"ks": NUMBER}, FORCE, 6),
        ("7 N-dN", {"dN": None}, FORCE, 4),
        ("2 lb-ft * n", {"n": NUMBER}, TORQUE, 6 * 1.3558179483314),
        ("n * rpm", {"n": NUMBER}, SPEED, 3 * RPM),
        ("bare + 5 mm", {"bare": None}, MASS, 3.005),
    ],
)
@pytest.mark.filterwarnings("error")
def test_parameters_and_units(text, declared, dimension, value):
    """Every parameter is 3."""
    expression = parse_as(text, dimension, declared)
    assert expression.evaluate(dict.fromkeys(declared, 3.0)) == pytest.approx(value)


def test_a_parameter_that_hides_a_unit_wins_but_is_pointed_out():
    with pytest.warns(CranksweepWarning, match="'m' is the parameter"):
        assert parse("6 kg/m", {"m": None}).evaluate({"m": 3}) == 2
    with pytest.raises(InputError, match="may be the unit or the parameter"):
        parse("5 N-m", {"m": None})
    with pytest.raises(InputError, match=r"Write \* before it"):
        parse("2 rod", {"rod": LENGTH})


def test_a_value_written_back_is_safe_from_parameters():
    declared = dict.fromkeys(["s", "m", "rad", "kg"], LENGTH)
    for dimension in SPEED, TORQUE, DENSITY, ANGLE:
        assert parse_as(with_unit(1 / 3, dimension), dimension, declared).evaluate({}) == 1 / 3


def test_expressions_follow_arrays():
    lengths = np.array([1.0, 2.0])
    assert parse("2 * rod^2", {"rod": LENGTH}).evaluate({"rod": lengths}).tolist() == [2, 8]


def test_result_units_are_si():
    assert {parse_unit(v.units).factor for v in VARIABLES.values() if v.units != "Hz"} == {1}
    assert parse_unit("rad s-2").dimension == Dimension(time=-2, angle=1)
    assert parse_unit("degree").factor == pytest.approx(math.pi / 180)


@pytest.mark.parametrize("text", ["", "-3", "* 0", "N m + 1 J", "1000 N", "N m^", "(N"])
def test_a_unit_is_no_arithmetic(text):
    with pytest.raises(InputError):
        parse_unit(text)


PIECES = [*"0123456789.,+-*/^()%°·²⁻ '", *UNITS, "e", "e9", "a", "sqrt(", "sin(", "pi", "۵", "٫"]


@pytest.mark.slow
@settings(max_examples=600, derandomize=True, database=None, deadline=None)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_value_or_our_error(text):
    readers = [
        lambda: quantity(text, LENGTH),
        lambda: quantity("2" + text, NUMBER),
        lambda: parse_unit(text).factor,
        lambda: len(parse(text, {"a": LENGTH, "m": None}).names),
    ]
    for read in readers:
        try:
            with warnings.catch_warnings(action="ignore", category=CranksweepWarning):
                assert math.isfinite(read())
        except InputError as error:
            assert str(error).endswith((".", "?"))
