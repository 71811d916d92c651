# ruff: noqa: RUF001
"""The sections of a study: their mistakes, settings and motors."""

import math
import tomllib
from xml.etree import ElementTree

import pytest
import tomli_w

import cranksweep
from cranksweep import CranksweepWarning, InputError
from cranksweep._study.load import load_study
from support.changed_studies import GONE, MOTOR, agitator, changed, saved
from support.studies import example, reference

pytestmark = pytest.mark.filterwarnings("error::cranksweep.CranksweepWarning")

RPM = math.pi / 30
CATALOGUE = "name,power [kW],rated_speed [rpm],no_load_speed [rpm],breakdown,inertia [kg m2]\n"


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("titel", "x", "titel: unknown key"),
        ("crank.directon", "cw", "crank.directon: unknown key. Did you mean 'direction'?"),
        ("crank.direction", "cww", "crank.direction: 'cww' is not known. Did you mean"),
        ("crank.speed", GONE, "crank: 'speed' is missing"),
        ("crank.speed", 30, 'crank.speed: a rotational speed needs its unit. Write "30 rpm"'),
        ("crank.speed", "-30 rpm", "crank.speed: must be above zero"),
        ("crank.cycle", "500 deg", 'crank.cycle: must be "360 deg" or a multiple'),
        ("crank.cycle", 720, 'crank.cycle: an angle needs its unit. Write "720 deg"'),
        ("crank.cycle", "4*pi rad", "'rad' is out of place. Write * before it."),
        ("drive.motor.no_load_speed", 1500, "no_load_speed: a rotational speed needs its unit"),
        ("drive.motor.breakdown", "48 N m", "Give the ratio or the fraction itself"),
        ("limits.speed_max", {"min": "20 rpm", "max": 40}, "max: a rotational speed needs"),
        ("wheel", {"inner_diameter": 2, "outer_diameter": "3 kg"}, "outer_diameter: '3 kg' is"),
        ("crank.length", "80 kg", "crank.length: '80 kg' is a mass, but a length is needed"),
        ("crank.length", math.nan, "crank.length: nan is not a finite number"),
        ("crank.length", True, "crank.length: True is not a value"),
        ("crank.length", "crank_lenght", "Did you mean 'crank_length'?"),
        ("crank.pivot", "o", "crank.pivot: 'o' is not a point of [ground]. Did you mean 'O'?"),
        ("ground.C", [1], "ground.C: [1] should be a list of 2"),
        ("groups.0.type", "RRX", "groups[1].type: 'RRX' is not known"),
        ("groups.0.joint", "C", "groups[1].joint: there is already a point 'C'"),
        ("groups.0.pins", ["A", "CC"], "groups[1].pins: 'CC' is not a point"),
        ("groups.0.pins", ["A", "A"], "groups[1].pins: the two pins are one point"),
        ("links.padle", {}, "there is no link 'padle' here. Did you mean 'paddle'?"),
        ("links.paddle.mass", "-1 kg", "links.paddle.mass: must be zero or more"),
        ("loads.0.link", "padle", "loads[1].link: there is no link 'padle' here. Did you mean"),
        ("loads.0.point", "BB", "loads[1].point: 'paddle' has no point 'BB'. Did you mean 'B'?"),
        ("loads", {"type": "drag"}, "loads: must be a list of tables"),
        ("loads", [{"type": "cutting", "link": "paddle", "force": 1}], "does not slide"),
        ("loads", [{"type": "torque", "link": "paddle", "table": "no.csv"}], "Cannot read no.csv"),
        ("parameters.a", "a", "parameters: these depend on each other: a -> a"),
        ("parameters.a", "sqrt(-crank_length)", "parameters.a: 'sqrt(-crank_length)' is nan"),
        ("parameters.a b", 1, "parameters.a b: a parameter cannot have this name"),
        ("parameters.crank_length", "1,500 mm", "parameters.crank_length: cannot read '1,500 mm'"),
        ("drive.motor", "4AM80A3", "there is no motor '4AM80A3'. Did you mean '4AM80A2'?"),
        ("drive.motor", "4АМ80А3", "Did you mean '4AM80A2'?"),
        ("drive.motor", GONE, "drive: 'motor' is missing"),
        ("drive.motor.no_load_speed", "1400 rpm", "no_load_speed: must be above the rated speed"),
        ("drive.motor.rated_torque", "5 Nm", "give either 'power' or 'rated_torque'"),
        ("drive.efficiency", 90, "drive.efficiency: must be above 0 and at most 1"),
        ("drive", {"motor": MOTOR, "characteristic": "kloss"}, "needs a 'breakdown'"),
        ("limits.fluctuaton", 0.1, "Did you mean 'fluctuation'?"),
        ("limits.speed_max", {"min": "2 rpm", "max": "1 rpm"}, "'min' is above 'max'"),
        ("solver.steps", 10**9, "solver.steps: 1000000000 should be a whole number"),
        ("format", 99, "Upgrade cranksweep"),
    ],
)
def test_a_mistake_gives_one_message(cli, tmp_path, path, value, message):
    run = cli("analyze", saved(agitator(path, value), tmp_path))
    assert (run.status, run.out) == (2, "")
    assert run.err.startswith("study.toml") and run.err.count("\n") == 1
    assert message in run.err


def test_all_mistakes_come_together():
    study = agitator("crank.sped", "30 rpm")
    del study["crank"]["speed"]
    study["links"]["paddle"]["mass"] = "3 m"
    study["parameters"] |= {"a": "b", "b": "a"}
    study["groups"].append({"type": "RPP", "links": ["paddle", "y"], "pin": "B", "guide": 0})
    with pytest.raises(InputError) as refusal:
        load_study(study)
    places = [line.removeprefix("study, ").split(":")[0] for line in str(refusal.value).split("\n")]
    expected = ["parameters", "links.paddle.mass", "groups[2].guide", "groups[2].links"]
    assert places == ["crank.sped", *expected]


def test_a_bad_speed_is_not_blamed_on_the_table_too():
    table = {"time [s]": [0, 0.1, 0.2], "torque [N m]": [0, 5, 0]}
    with pytest.raises(InputError, match=r"^study, reduced.speed: [^\n]*$"):
        load_study({"reduced": {"table": table, "speed": 300}})


def test_gravity_and_height_are_parameters_without_a_warning():
    given = {"g": "9.81 m/s2", "h": "2 m", "weight": "10 kg*g", "roll": "3 kg*h^2"}
    values = load_study(agitator("parameters", agitator()["parameters"] | given)).resolve({})
    assert (values["weight"], values["roll"]) == pytest.approx((98.1, 12))


def paths(raw, path=()):
    for key, value in raw.items() if isinstance(raw, dict) else enumerate(raw):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from paths(value, (*path, key))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")
@pytest.mark.parametrize("name", ["slotter", "every-group", "tabulated"])
def test_any_value_anywhere_gives_a_study_or_our_error(name):
    study, refused = reference(name), 0
    wrong = [GONE, None, "", "x", -1, math.inf, False, [], [[]], {}, {"table": 1}, ["A", "A"]]
    for n, path in enumerate(paths(study)):
        for value in wrong[n % 6 :: 6]:
            try:
                load_study(changed(study, path, value))
            except InputError as error:
                refused += 1
                assert str(error).startswith("study")
    assert refused > n


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("groups.0.lengths", [1350, 1.25], r"lengths\[1\]: 1350 m is unusually large"),
        ("crank.speed", "30000 Hz", "1800000 rpm is unusually large"),
        ("drive.motor.power", 2.2, "2.2 W is unusually small"),
        ("gravity", 9810, "unusually large"),
        ("limits.fluctuation", 5, '"5 %"'),
        ("limits.fluctuation", {"max": 5}, '"5 %"'),
    ],
)
def test_likely_slips_of_units(path, value, message):
    with pytest.warns(CranksweepWarning, match=message):
        load_study(agitator(path, value))


def test_a_slip_in_a_sweep_is_pointed_out_once():
    with pytest.warns(CranksweepWarning, match="sweep.rod: 100 m is unusually large") as caught:
        load_study(changed(example("slider-crank"), "sweep.rod", [100, 200, 300]), sweeping=True)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("sweep.rod", {"from": "100 mm", "to": "300 mm", "step": 10}, "rod.step: it is wider"),
        ("sample", {"count": 4, "ranges": {"other": {"from": 100, "to": 300}}}, "other: 100 m is"),
    ],
)
def test_a_slip_in_a_range(path, value, message):
    study = changed(example("slider-crank"), "parameters.other", "1 mm")
    with pytest.warns(CranksweepWarning, match=message):
        load_study(changed(study, path, value), sweeping=True)


def test_a_fine_step_is_no_slip():
    study = agitator("parameters.power", "2 kW")
    study["sweep"] = {"power": {"from": "2 kW", "to": "2.1 kW", "step": "1 W"}}
    assert load_study(study, sweeping=True).axes[0].size == 101


@pytest.mark.parametrize("command", ["analyze", "simulate", "synthesize"])
def test_an_output_cannot_replace_the_study(cli, tmp_path, command):
    name = saved(example("slotter"), tmp_path)
    run = cli(command, name, "-o", name)
    assert run.status == 2 and "must end in" in run.err
    assert tomllib.loads((tmp_path / name).read_text()) == example("slotter")


@pytest.mark.parametrize("setting", ["rod=35cm", "rod = 0,35 m", "rod=0.35", "rod=۳۵۰ mm"])
def test_set(cli, tmp_path, setting):
    """The slider is furthest out at crank plus rod."""
    study = saved(example("slider-crank"), tmp_path)
    run = cli("analyze", study, "--json", "--set", setting)
    least = math.acos(0.05 / 0.35)
    assert run.json["transmission_angle_min"] == pytest.approx(least)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("rood=1", "setting rood: 'rood' is not a parameter. Did you mean 'rod'?"),
        ("rod=3 kg", "setting rod: '3 kg' is a mass"),
        ("rod=1,500 mm", "ambiguous"),
        ("rod=9^9^9^9", "exponent"),
        ("rod=2 * rod", "depend on each other"),
        ("rod=", "missing"),
        ("motor=nothing", "no motor 'nothing'"),
    ],
)
def test_bad_settings(cli, tmp_path, setting, message):
    run = cli("analyze", saved(example("slider-crank"), tmp_path), "--set", setting)
    assert run.status == 2 and message in run.err


def test_where_reads_the_same_values(cli, tmp_path):
    assert cli("sweep", saved(example("slider-crank"), tmp_path), "-o", "out.nc").status == 0
    query = "best", "out.nc", "--minimize", "rod", "--json", "--where"
    for written in "24,5 cm", "۲۴۵mm", "0.245":
        assert cli(*query, f"rod >= {written}").json[0]["rod"] == 0.25
    assert "ambiguous" in cli(*query, "rod >= 1,500 mm").err


def test_a_python_number_is_si_but_text_needs_its_unit():
    study = changed(example("slider-crank"), "parameters", {"rod": 0.2, "n": "9 rpm", "s": "1 m"})
    study["crank"]["speed"] = "n"
    loaded = load_study(study, {"n": 10 / 3})
    assert loaded.resolve({})["n"] == load_study(loaded.document).resolve({})["n"] == 10 / 3
    assert load_study(study, {"n": "2 Hz"}).resolve({})["n"] == pytest.approx(120 * RPM)
    with pytest.raises(InputError, match="needs its unit"):
        load_study(study, {"n": "30"})
    assert study["parameters"]["n"] == "9 rpm"


@pytest.mark.parametrize("name", ["4AM80A2", "4am80a2", "4АМ80А2", " 4ам80а2", "۴AM۸۰A۲"])
def test_motor_names(name):
    (motor,) = load_study(agitator(), {"motor": name}).drive.motors
    assert motor.name == "4AM80A2" and motor.inertia_estimated
    assert motor.rated_torque.evaluate({}) == pytest.approx(5.03, abs=0.005)


def test_an_inline_motor_and_its_defaults():
    (motor,) = load_study(agitator("drive.motor", MOTOR)).drive.motors
    figures = motor.rated_torque, motor.breakdown, motor.starting, motor.inertia
    assert [f.evaluate({}) for f in figures] == pytest.approx([2200 / 1425 / RPM, math.inf, 2, 0])


def test_the_users_catalogue_is_the_inline_motor_and_is_stored(tmp_path):
    rows = "АИР90L4;2,2;1425;1500;2,2;0,0056\nother;3;1400;1500;;\n"
    (tmp_path / "m.csv").write_bytes((CATALOGUE.replace(",", ";") + rows).encode("cp1251"))
    study = agitator("drive.motor", "аир90l4")
    study["drive"]["catalogue"] = tmp_path / "m.csv"
    with pytest.warns(CranksweepWarning, match="line 2: .* cp1251"):
        design = cranksweep.analyze(study)
    inline = cranksweep.analyze(agitator())
    assert design["motor_torque_rms"] == pytest.approx(float(inline["motor_torque_rms"]), rel=1e-12)

    stored = tomllib.loads(design.attrs["study"])
    assert cranksweep.analyze(stored).identical(design)
    (other,) = load_study(stored, {"motor": "other"}).drive.motors
    assert other.inertia_estimated and other.breakdown.evaluate({}) == math.inf


def test_a_catalogues_mistakes_come_together(tmp_path):
    rows = "A1,1,1400,1500,,\nа1,1,1400,1500,,\nB,1,1500,1400,,\nC,1,1400,1500,0.5,\n,1,1,2,,\n"
    rows += "Total,5,5701,5902,,\n"
    (tmp_path / "m.csv").write_text(CATALOGUE + rows, encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        load_study(agitator("drive", {"motor": "A1", "catalogue": tmp_path / "m.csv"}))
    causes = ["3: there is already", "4: B needs a power", "5: C needs a breakdown", "6: the motor"]
    causes.append("7: 'Total' is a summary")
    for line, cause in zip(str(refusal.value).split("\n"), causes, strict=True):
        assert f"m.csv, line {cause}" in line


def test_shafts_are_reduced_by_their_ratios_squared():
    shafts = [{"inertia": "0.1 kgm2", "ratio": 10}, {"inertia": 2, "ratio": 0.5}]
    study = agitator("drive.shafts", shafts)
    assert load_study(study).drive.gearbox_inertia.evaluate({}) == pytest.approx(10.5)
    with pytest.raises(InputError, match="not both"):
        load_study(changed(study, "drive.gearbox_inertia", 1))


def test_a_choice_in_any_letter_case():
    written = agitator("crank.direction", "CW")
    group, load = written["groups"][0], written["loads"][0]
    group |= {"type": "rrr", "side": group["side"].title()}
    load["type"] = load["type"].upper()
    study = load_study(written)
    assert study.crank.sense == -1
    assert study.document == load_study(agitator("crank.direction", "cw")).document


@pytest.mark.slow
def test_control_characters_reach_no_terminal_picture_or_page(cli, tmp_path):
    nasty = "\x1b[2J\x07\r\x9b\x00\uffff"
    text = tomli_w.dumps(example("slider-crank") | {"title": f"Press{nasty} 3"})
    (tmp_path / "study.toml").write_text(text.replace('"B"', '"B\\u001b"'), encoding="utf-8")
    runs = [
        cli("analyze", "study.toml", "-o", "one.nc"),
        cli("info", "one.nc"),
        cli("plot", "one.nc", "mechanism", "-o", "one.svg"),
        cli("report", "one.nc", "-o", "one.html"),
        cli("info", "one.nc", "--study"),
    ]
    assert [run.status for run in runs] == [0] * 5
    assert runs[0].out.startswith(r"Press\u001b[2J\u0007")
    assert tomllib.loads(runs[-1].out)["title"] == f"Press{nasty} 3"
    runs.append(cli("analyze", saved(agitator(f"key{nasty}", 1), tmp_path)))
    page = (tmp_path / "one.html").read_bytes().decode()
    for shown in page, *(run.out + run.err for run in runs):
        assert set(shown).isdisjoint("\x1b\x07\r\x9b\x00")
    assert ElementTree.parse(tmp_path / "one.svg").getroot().tag.endswith("svg")
