"""`best`, `pareto`, `info` and `export`, against pandas and brute force."""

import csv
import re
import subprocess
import sys
import tomllib
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cranksweep
from cranksweep import CranksweepWarning, InputError, NoAnswerError
from cranksweep._results import table
from cranksweep._results.display import shown, value_of
from cranksweep._results.table import rows
from support.results import (
    HOSTILE,
    flat,
    hostile,
    sampled,
    saved,
    slotter,
    swept,
    with_tempting_failures,
)
from support.studies import example

USUAL = ["motor_power", "flywheel", "fluctuation", "input_torque_peak"]
PLACE = ["pivot_offset", "rod_length", "motor", "flywheel"]


@pytest.fixture(params=[2**20, 7], ids=["one slab", "many slabs"])
def slabs(request, monkeypatch):
    monkeypatch.setattr(table, "SLAB", request.param)


def columns_of(path):
    headers, *rows = csv.reader(Path(path).read_text("utf-8-sig").splitlines())
    return dict(zip(headers, map(list, zip(*rows, strict=True)), strict=True))


def places(rows):
    return list(zip(*(np.asarray(rows[name]).tolist() for name in PLACE), strict=True))


@pytest.mark.parametrize("make", [slotter, sampled])
@pytest.mark.parametrize("name", ["fluctuation", "stroke", "flywheel", "motor_power", "rod_length"])
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_best_agrees_with_sorting_everything(slabs, make, name, sense):
    rows = flat(swept(make)).query("feasible")
    order = [name, *(n for n in USUAL if n != name and n in rows)]
    rising = [sense == "minimize"] + [True] * (len(order) - 1)
    expected = rows.sort_values(order, ascending=rising, kind="stable").head(6)
    found = cranksweep.best(swept(make), top=6, **{sense: name})
    assert len(rows) > 6
    assert places(found) == places(expected)
    assert found["motor_load"].values.tolist() == expected["motor_load"].tolist()


def test_best_by_a_joint_or_the_worst_joint():
    result = swept()
    forces = result["joint_force_peak"].where(result["feasible"])
    worst = cranksweep.best(result, minimize="joint_force_peak", top=1)["joint_force_peak"]
    at_d = cranksweep.best(result, maximize="joint_force_peak.D", top=1)["joint_force_peak"]
    assert worst.max() == forces.max("joint").min()
    assert at_d.sel(joint="D") == forces.sel(joint="D").max()


@pytest.mark.parametrize(
    ("where", "in_pandas"),
    [
        ("fluctuation < 1.6 % and stroke > 160.5 mm", "fluctuation < .016 and stroke > .1605"),
        ("40 mm <= pivot_offset < 6 cm", "0.0399 < pivot_offset < 0.0599"),
        ("flywheel = 45 kg m^2 or motor == 4a80*", "flywheel == 45 or motor == '4A80A2'"),
        ("not (flywheel < 40 or motor != '4A71A2')", "flywheel >= 40 and motor == '4A71A2'"),
        ("(rod_length + 1 in) > 9 * pivot_offset", "rod_length + .0254 > 9 * pivot_offset"),
        ("speed_max > 125 rpm", "speed_max > 13.089969"),
        ("flywheel > flywheel_required", "flywheel > flywheel_required"),
        ("not fluctuation < 5 %", "fluctuation >= 0.05"),
        ("fluctuation != 0", "fluctuation > 0"),
        ("status == cannot_assemble", "status == 3"),
        (["not feasible", "status == ok"], "not feasible and status == 0"),
    ],
)
def test_where_selects_what_pandas_does(tmp_path, where, in_pandas):
    expected = flat(swept()).query(in_pandas)
    assert 0 < len(expected) < swept()["status"].size
    assert cranksweep.export(swept(), tmp_path / "a.csv", where=where) == len(expected)
    written = columns_of(tmp_path / "a.csv")
    assert written["motor"] == list(expected["motor"])
    assert list(map(float, written["rod_length [m]"])) == list(expected["rod_length"])


def test_a_bound_on_a_rounded_grid_value_counts_as_equal(tmp_path):
    study = example("slider-crank")
    study["parameters"]["tilt"] = "0 deg"
    study["groups"][0]["guide"] = {"angle": "tilt"}
    study["sweep"] = {"tilt": {"from": "0 deg", "to": "60 deg", "count": 7}}
    result = cranksweep.sweep(study, steps=36)
    for operator, count in {"<": 3, "<=": 4, "==": 1, ">=": 4, ">": 3, "!=": 6}.items():
        assert (
            result.cranksweep.export(tmp_path / "a.csv", where=f"tilt {operator} 30 deg") == count
        )


@pytest.mark.parametrize(
    ("where", "complaint"),
    [
        ("fluctuaton < 2 %", "Did you mean 'fluctuation'"),
        ("stroke > 150 kg", "is a mass, but a length is needed"),
        ("speed_min > 100", "needs its unit"),
        ("stroke > flywheel", "compares a length with a moment of inertia"),
        ("motor == 4A99", "there is no motor '4A99'"),
        ("motor < 4A80A2", "Use == or !="),
        ("stroke", "write comparisons"),
        ("stroke > 1 mm and", "write comparisons"),
        ("", "write comparisons"),
        ("(stroke > 1 mm", "brackets do not match"),
        ("1 < 2", "names no metric"),
        ("start_time < 2 s", "does not hold start_time"),
        ("(" * 500 + "stroke > 0" + ")" * 500, "nested too deeply"),
        ("stroke > __import__('pathlib').Path('ran').touch()", "cannot read"),
    ],
)
def test_a_bad_condition_is_refused(cli, where, complaint):
    with pytest.raises(InputError, match="where") as refusal:
        cranksweep.best(swept(), where=where)
    assert complaint in str(refusal.value)
    assert not Path("ran").exists()


def test_a_failed_design_never_wins(slabs):
    result = with_tempting_failures(swept())
    assert cranksweep.best(result, minimize="fluctuation", top=999)["status"].max() == 0
    assert cranksweep.pareto(result, minimize=["fluctuation", "flywheel"])["status"].max() == 0
    assert cranksweep.info(result)["minimum"].sel(quantity="fluctuation") > 1e-3


def test_no_answer_names_the_hardest_condition_and_the_closest_design(cli, slabs):
    rows = flat(swept()).query("feasible")
    where = "motor == 4A80A2 and fluctuation < 0.5 %"
    run = cli("best", saved(swept()), "--where", where, "--json")
    closest = rows.query("motor == '4A80A2'").sort_values("fluctuation").iloc[0]
    assert (run.status, run.out) == (1, "")
    assert f"fluctuation < 0.5 % removes {len(rows)}, the most" in run.err
    assert f"motor == 4A80A2 removes {(rows.motor != '4A80A2').sum()}\n" in run.err
    assert f"fluctuation {100 * closest.fluctuation:.4g} %" in run.err
    assert f"rod_length {1000 * closest.rod_length:g} mm" in run.err


def test_with_nothing_feasible_the_limits_are_the_conditions():
    result = swept().sel(flywheel=[0, 20], motor=["4A80A2"], rod_length=[0.45], pivot_offset=[0.04])
    with pytest.raises(NoAnswerError) as refusal:
        cranksweep.best(result)
    assert "the limit on fluctuation (at most 2 %) removes 2" in str(refusal.value)
    assert "flywheel 20 kg m2" in str(refusal.value)
    with pytest.raises(NoAnswerError, match=r"No design runs \(60 cannot assemble"):
        cranksweep.best(swept().sel(rod_length=0.06))


def test_an_unfinished_sweep_is_queried_with_a_warning():
    result = swept()
    result["status"][0], result["feasible"][0] = 1, False
    with pytest.warns(CranksweepWarning, match="60 of 240 designs are not run"):
        assert cranksweep.best(result)["pivot_offset"].min() > 0.03


@pytest.mark.parametrize("query", ["best", "pareto"])
def test_an_unfinished_sweep_with_no_answer_is_to_be_finished_not_eased(cli, query):
    result = swept().sel(flywheel=[0, 20])
    result["feasible"][:] = False
    names = "flywheel,fluctuation" if query == "pareto" else "flywheel"
    for first, missing in (1, 72), (0, 96):
        result["status"][first:] = 1
        run = cli(query, saved(result), "--minimize", names)
        assert run.status == 1 and f"{missing} of 96 designs are not run yet" in run.err
        assert run.err.endswith("Run the sweep again to finish it.\n") and "Ease" not in run.err


@pytest.mark.slow
@pytest.mark.parametrize(("where", "status"), [("flywheel > 0", 0), ("feasible", 1)])
def test_an_export_of_an_unfinished_sweep_says_so(cli, where, status):
    result = swept().sel(flywheel=[0, 20])
    assert "not run" not in cli("export", saved(result)).err
    result["feasible"][:], result["status"][1:] = False, 1
    run = cli("export", saved(result), "--where", where)
    assert run.status == status and "72 of 96 designs are not run yet. Run the sweep" in run.err


def test_a_front_is_printed_as_each_of_its_designs_is_shown(cli):
    names = ["flywheel", "fluctuation", "joint_force_peak"]
    front = cranksweep.pareto(swept(), minimize=names, ties=True)
    run = cli("pareto", saved(swept()), "--ties", "--minimize", ",".join(names))
    header, *lines = (re.split(r"\s{2,}", line.strip()) for line in run.out.splitlines()[1:])
    assert front.sizes["rank"] > 1 and set(names) <= set(header)
    for n, design in enumerate(rows(front)):
        assert lines[n] == [str(n + 1), *(shown(value_of(design, name)) for name in header)]


def brute_front(costs):
    beaten = (costs[:, None] >= costs).all(2) & (costs[:, None] > costs).any(2)
    return ~beaten.any(1)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("levels", [6, 10**6], ids=["many ties", "no ties"])
def test_pareto_agrees_with_brute_force(slabs, count, levels):
    result, random = swept(), np.random.default_rng(count)
    names, shape = ["speed_min", "speed_max", "speed_mean", "motor_load"][:count], (4, 4, 3, 5)
    for name in names:
        result[name].values = random.integers(levels, size=shape).astype(float)
    result["speed_min"].values += result["speed_max"].values  # so that they pull apart
    result["speed_max"].values[0, 0] = np.nan
    result["feasible"].values = random.random(shape) < 0.8
    rows = flat(result).query("feasible").dropna(subset=names)
    expected = rows[brute_front(rows[names].to_numpy() * [-1, *[1] * (count - 1)])]
    asked = {"maximize": names[0], "minimize": names[1:]}

    assert sorted(places(cranksweep.pareto(result, ties=True, **asked))) == sorted(places(expected))
    later = [name for name in USUAL if name not in names]
    one_each = expected.sort_values(later, kind="stable").drop_duplicates(names)
    found = cranksweep.pareto(result, **asked)
    assert sorted(places(found)) == sorted(places(one_each))
    assert (np.diff(found[names[1]]) >= 0).all()


@pytest.mark.slow
def test_info_agrees_with_pandas(cli, slabs):
    rows, found = flat(swept()), cli("info", saved(swept()), "--json").json
    ok, feasible = rows.query("status == 0"), rows.query("feasible")
    assert found["statuses"] == {
        name: (rows.status == code).sum()
        for name, code in {"ok": 0, "cannot_assemble": 3, "overloaded": 6}.items()
    }
    assert (found["designs"], found["feasible"]) == (240, len(feasible))
    assert found["failed_limits"]["fluctuation"] == (ok.fluctuation > 0.02).sum()
    for name in "stroke", "fluctuation", "flywheel_required":
        ends = [ok[name].min(), ok[name].max(), feasible[name].min(), feasible[name].max()]
        assert list(found["ranges"][name].values())[1:] == ends
    assert found["ranges"]["rod_length"]["minimum"] == 0.06


def test_info_tells_reasons_and_gives_back_the_study(cli):
    text = cli("info", saved(swept())).out
    assert "the links cannot join" in text
    assert "60 mm to 450 mm" in text
    study = tomllib.loads(cli("info", "sweep.nc", "--study").out)
    assert study["sweep"]["rod_length"] == slotter()["sweep"]["rod_length"]


@pytest.mark.slow
@pytest.mark.parametrize("make", [slotter, sampled])
def test_one_step_to_the_curves_and_one_to_a_study(cli, make):
    asked = "best", saved(swept(make)), "--minimize", "fluctuation", "--json"
    second = cli(*asked, "--pick", 2, "--curves", "two.nc", "--study", "two.toml").json[1]
    speed = xr.load_dataset("two.nc")["speed"]
    assert speed.size == 90
    # The curve's 90 angles miss the very extremes.
    assert 2 * np.ptp(speed.values) / (speed.max() + speed.min()) == pytest.approx(
        second["fluctuation"], rel=7e-3
    )
    again = cli("analyze", "two.toml", "--json").json
    assert again["fluctuation"] == pytest.approx(second["fluctuation"], rel=1e-6)
    assert {"sweep", "sample"}.isdisjoint(tomllib.loads(Path("two.toml").read_text()))


def test_only_one_whole_design_can_be_solved_again():
    result = swept()
    one = result.sel(pivot_offset=0.04, rod_length=0.35, motor="4A71A2", flywheel=45)
    assert one.cranksweep.curves()["fluctuation"] == pytest.approx(one["fluctuation"].item())
    with pytest.raises(InputError, match="several designs"):
        result.cranksweep.best(top=2).cranksweep.curves()
    with pytest.raises(InputError, match="lost its flywheel"):
        one.drop_vars("flywheel").cranksweep.curves()


def test_nothing_of_the_users_is_overwritten(cli):
    Path("mine.toml").write_text("# my notes")
    before = Path(saved(swept())).read_bytes()
    for arguments in (
        ["best", "--study", "mine.toml"],
        ["best", "--curves", "sweep.nc"],
        ["best", "-o", "sweep.nc"],
        ["export", "-o", "sweep.nc"],
        ["report", "-o", "mine.toml"],
    ):
        assert cli(arguments[0], "sweep.nc", *arguments[1:]).status == 2
    Path("old.csv").write_text("old")
    assert cli("export", "sweep.nc", "-o", "old.csv", "--where", "stroke > 1 m").status == 1
    assert Path("sweep.nc").read_bytes() == before
    assert (Path("mine.toml").read_text(), Path("old.csv").read_text()) == ("# my notes", "old")


@pytest.mark.slow
def test_export_by_default_replaces_an_export_but_not_the_studys_table(cli):
    cli("init", "torque-table")
    before = Path("torque-table.csv").read_bytes()
    for name in "torque-table.nc", "one.nc":
        cli("analyze", "torque-table.toml", "--set", "flywheel=100", "-o", name)
    refused = cli("export", "torque-table.nc")
    assert refused.status == 2 and "with -o" in refused.err
    assert Path("torque-table.csv").read_bytes() == before
    for options in [], [], ["--curves"], ["--curves"], []:
        assert cli("export", "one.nc", *options).status == 0


def test_a_variable_of_the_users_own_can_be_queried():
    result = swept()
    result["cost"] = (3 * result["flywheel"] + result["motor_power"]).assign_attrs(units="EUR")
    rows = flat(result).query("feasible and cost > 1000")
    found = result.cranksweep.best(minimize="cost", where="cost > 1000 and stroke > 1 mm")
    assert found["cost"][0] == rows["cost"].min()


def test_a_result_that_xarray_has_masked_is_refused():
    result = swept()
    with pytest.raises(InputError, match="xarray's `where`"):
        result.where(result["stroke"] > 0.1).cranksweep.best()


def test_an_answer_can_be_saved_and_queried_again(cli):
    front = cli(
        "pareto", saved(swept()), "--minimize", "flywheel,fluctuation", "-o", "f.nc", "--json"
    )
    again = cli("best", "f.nc", "--minimize", "fluctuation", "--top", 1, "--json")
    assert len(front.json) > 1
    assert again.json == front.json[-1:]


@pytest.mark.parametrize("make", [slotter, sampled])
def test_export_has_every_design_exactly(cli, make):
    assert cli("export", saved(swept(make))).status == 0
    written, rows = columns_of("sweep.csv"), flat(swept(make))
    for header, name in ("fluctuation", "fluctuation"), ("stroke [m]", "stroke"):
        numbers = np.array([cell or "nan" for cell in written[header]], rows[name].dtype)
        np.testing.assert_array_equal(numbers, rows[name])
    assert [cell == "overloaded" for cell in written["status"]] == list(rows.status == 6)
    assert [cell == "true" for cell in written["feasible"]] == list(rows.feasible)
    breaks = ["fluctuation" in cell for cell in written["failed_limits"]]
    assert breaks == list(rows.fluctuation > 0.02)


@pytest.mark.parametrize("precision", ["f4", "f8"])
def test_export_writes_any_number_with_the_fewest_digits_that_read_back(tmp_path, precision):
    random = np.random.default_rng(0)
    anything = np.frombuffer(random.bytes(40_000), precision)
    everyday = (random.normal(size=5000) * 10.0 ** random.integers(-9, 9, 5000)).astype(precision)
    values = np.r_[everyday, np.array([0.1, 0, np.inf, -np.inf], precision), anything]
    result = (
        swept()[["status", "feasible"]].isel(dict.fromkeys(PLACE, 0)).expand_dims(n=values.size)
    )
    cranksweep.export(result.assign(own=("n", values)), tmp_path / "a.csv")
    cells = columns_of(tmp_path / "a.csv")["own"]
    np.testing.assert_array_equal(np.array([cell or "nan" for cell in cells], precision), values)
    assert list(map(float, cells[:5004])) == [float(str(value)) for value in values[:5004]]


def test_only_an_export_with_letters_beyond_ascii_is_marked_for_excel(cli):
    names = ['Größe "2", neu', "Двигатель", "plain"]
    for _ in range(2):  # the second replaces the first
        assert cli("export", saved(swept().assign_coords(motor=names))).status == 0
    assert Path("sweep.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert set(columns_of("sweep.csv")["motor"]) == set(names)
    assert cli("export", saved(swept())).status == 0
    assert Path("sweep.csv").read_bytes().isascii()


@pytest.mark.parametrize(
    ("written", "stored", "released"),
    [("m^0.5", "m^(0.5)", "m0.5"), ("kg m^-1.5", "kg m^(-1.5)", "kg m-1.5"), ("m^5", "m5", "m5")],
)
def test_any_power_of_a_unit_is_stored_safely_and_read_back(tmp_path, written, stored, released):
    study = example("slider-crank")
    study["parameters"]["k"] = f"1 {written}"
    study["links"]["slider"]["mass"] = f"2 kg * k / (1 {written})"
    result = cranksweep.sweep(study | {"sweep": {"k": [f"1 {written}", f"3 {written}"]}})
    assert result["k"].attrs["units"] == stored
    for result["k"].attrs["units"] in stored, released:
        design = cranksweep.best(result, where=f"k > 2 {written}")
        cranksweep.write_study(design, tmp_path / "a.toml")
        again = cranksweep.analyze(tmp_path / "a.toml")["inertia_mean"]
        assert again == pytest.approx(result["inertia_mean"].sel(k=3).item())


def test_export_takes_stacked_dimensions(tmp_path):
    stacked = swept().stack(drive=["motor", "flywheel"])
    assert cranksweep.export(stacked, tmp_path / "a.csv") == 240


def test_export_of_curves_has_a_row_per_angle(tmp_path):
    design = cranksweep.analyze(example("slider-crank"), steps=36)
    assert design.cranksweep.export(tmp_path / "a.csv", curves=True) == 36
    written = columns_of(tmp_path / "a.csv")
    assert written["angle [degree]"][9] == "90.0"
    assert float(written["point_y.A [m]"][9]) == pytest.approx(0.05)


def test_a_name_is_no_formula_in_the_csv(tmp_path):
    cranksweep.export(swept(hostile), tmp_path / "a.csv", where=f'motor == "{HOSTILE}"')
    assert set(columns_of(tmp_path / "a.csv")["motor"]) == {f"'{HOSTILE}"}


@pytest.mark.slow
@pytest.mark.parametrize("command", ["info", "best", "pareto", "export", "plot", "report"])
def test_a_file_that_cannot_be_used_gets_a_clear_message(cli, command):
    whole = Path(saved(swept())).read_bytes()
    Path("cut.nc").write_bytes(whole[: len(whole) * 2 // 3])
    Path("text.nc").write_text("a,b\n1,2\n")
    xr.Dataset({"status": ("x", [1, 2])}).to_netcdf("other.nc")
    saved(swept().assign_attrs(cranksweep_format=2), "newer.nc")
    for name, complaint in {
        "cut": "truncated or damaged",
        "text": "not a NetCDF file",
        "other": "not a cranksweep result",
        "newer": "Upgrade cranksweep",
        "missing": "No such file",
    }.items():
        run = cli(command, f"{name}.nc")
        assert run.status == 2
        assert f"{name}.nc" in run.err
        assert complaint in run.err


def test_a_sweep_with_no_dimension_and_one_that_takes_our_names(cli):
    study = example("slider-crank")
    del study["sweep"]
    assert len(cli("best", saved(cranksweep.sweep(study, steps=36)), "--json").json) == 1
    study["parameters"] |= {"rank": "200 mm", "failed_limits": "50 mm", "rod": "rank"}
    study["crank"]["length"] = "failed_limits"
    study["sweep"] = {"rank": [0.2, 0.3], "failed_limits": [0.04, 0.05]}
    path = saved(cranksweep.sweep(study, steps=36))
    found = cli("best", path, "--maximize", "rank", "--where", "failed_limits < 45 mm", "--json")
    assert [(one["rank"], one["stroke"]) for one in found.json] == [
        (0.3, pytest.approx(0.08)),
        (0.2, pytest.approx(0.08)),
    ]


@pytest.mark.slow
def test_queries_hold_only_a_slab_in_memory(tmp_path, monkeypatch):
    large = swept().drop_vars(["joint_force_peak", "joint"]).isel(flywheel=np.arange(5000) % 5)
    path = saved(large.assign_coords(flywheel=np.arange(5000.0)), tmp_path / "large.nc")
    monkeypatch.setattr(table, "SLAB", 15_000)
    cranksweep.info, cranksweep.pareto  # noqa: B018 - imports are not to be counted
    tracemalloc.start()
    cranksweep.best(path, minimize="fluctuation")
    cranksweep.pareto(path, minimize=["fluctuation", "flywheel"])
    cranksweep.info(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < large["fluctuation"].nbytes


@pytest.mark.slow
@pytest.mark.parametrize(
    "imports",
    ["import xarray, cranksweep", "import cranksweep; assert 'numpy' not in sys.modules"],
)
def test_the_accessor_is_there_in_either_order_and_needs_no_numba(tmp_path, imports):
    path = saved(swept(), tmp_path / "a.nc")
    script = f"""import sys; {imports}
import xarray
found = xarray.open_dataset(sys.argv[1]).cranksweep
print(found.best(top=3).sizes["rank"], int(found.info()["designs"].sum()), "numba" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert run.stdout.split() == ["3", "240", "False"], run.stderr
