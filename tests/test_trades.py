"""The six trades' examples in every command, and the pictures that those trades read."""

import math

import numpy as np
import pytest

import cranksweep
from conftest import CONFIGS, example
from test_pictures import closed, draw, line, words

TRADES = ["press", "compressor", "pump", "pumpjack", "crusher", "engine"]


@pytest.mark.parametrize("name", TRADES)
def test_a_trade_goes_through_every_command(name, cli):
    study = CONFIGS / f"{name}.toml"
    assert cli("analyze", study, "--json").json["feasible"]
    found = cli("sweep", study, "-o", "a.nc", "--json").json
    assert 0 < found["feasible"] < found["designs"]
    speed = cranksweep.analyze(study)["speed"]
    run = cranksweep.simulate(study, start_speed=float(speed[0]), turns=30)
    turn = slice(-361, -1) if name == "compressor" else slice(360)  # whose flux must settle first
    np.testing.assert_allclose(run["speed"][turn], speed[:360], 1e-4)
    for command in ("flywheel", study), ("report", "a.nc", "-o", "a.html"):
        assert cli(*command).status == 0, command


def test_friction_decides_the_presss_motor():
    smallest = [cranksweep.motors(example("press"), overrides={"mu": mu}) for mu in (0, 0.1)]
    assert all(
        str(one["motor"].values[0]).startswith("IE3") and one["adequate"][0] for one in smallest
    )
    assert smallest[0]["power"][0] < smallest[1]["power"][0]


def test_the_optimiser_balances_the_pumpjack():
    study = example("pumpjack")
    del study["sweep"]["throw"]
    swept = cranksweep.sweep(study)["coupling_torque_peak"]
    best = cranksweep.optimize(study, minimize="coupling_torque_peak")
    assert 0.99 * swept.min() < best["coupling_torque_peak"] <= swept.min() * (1 + 1e-4)


def test_force_against_stroke():
    ax = draw(example("press"), "stroke")
    travel, force = line(ax, "load 1")
    down = np.r_[np.diff(travel) > 0, False]
    expected = np.interp(travel, [93, 94, 95.5, 96.5, 97.5], [0, 420e3, 480e3, 150e3, 0]) * down
    np.testing.assert_allclose(force, expected, 0, 1e-3)
    assert words(ax)[2:] == ["force [N]", "load 1 on ram takes 1275 J"]


def test_a_card_passes_through_its_rows():
    study = example("pumpjack")
    ax = draw(study, "card")
    stroke = 3000 * float(cranksweep.analyze(study)["stroke"])
    shares, forces = map(np.array, study["loads"][0]["table"].values())
    order = [0, 1, 2, 3, 4, 0, 8, 7, 6, 5, 4]  # each way from the first row, by rising position
    rows = np.array([shares / 100 * stroke, 1e3 * forces])[:, order]
    np.testing.assert_allclose(ax.lines[1].get_data(), rows, 1e-5)
    work = np.trapezoid(*line(ax, "load 1")[::-1])
    assert work == pytest.approx(np.trapezoid(1e3 * forces, shares / 100 * stroke), rel=1e-5)


def test_pressure_against_volume():
    ax = draw(example("compressor"), "pressure")
    (litres, bars), swept = line(ax, "load 1"), math.pi / 4 * 1.6**2 * 1.2
    assert [litres.min(), litres.max()] == pytest.approx([0.06 * swept, 1.06 * swept])
    assert [bars.min(), bars.max()] == pytest.approx([1.01325, 8.01325])
    shut = (bars > 1.1) & (bars < 8)
    assert len(set((bars * litres**1.3)[shut].round(6))) == 2
    assert words(ax)[1:3] == ["volume [L]", "absolute pressure [bar]"]


def test_each_throws_torque_and_their_sum():
    ax, total = draw(example("pump"), "throws"), cranksweep.analyze(example("pump"))["input_torque"]
    first, second, third = (line(ax, f"at {lag}")[1] for lag in (0, 120, 240))
    np.testing.assert_allclose(second[:-1], np.roll(first[:-1], 120), 0, 1e-8)
    np.testing.assert_allclose([first + second + third, line(ax, "sum")[1]], [closed(total)] * 2)


def test_where_the_power_goes():
    ax, design = draw(example("press"), "power"), cranksweep.analyze(example("press"))
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["load 1 on ram", "pin O", "pin A", "pin B", "guide of ram", "gearbox"]
    load, *rubs, gearbox = (bar.get_width() for bar in ax.patches)
    assert load == pytest.approx(1275 * float(design["speed_mean"]) / (2 * math.pi), rel=1e-3)
    assert sum(rubs) == pytest.approx(float(design["friction_power"]), rel=1e-3)
    assert load + sum(rubs) + gearbox == pytest.approx(float(design["power_mean"]), rel=1e-3)


@pytest.mark.parametrize("kind", ["card", "pressure", "stroke"])
def test_a_picture_of_a_load_that_is_not_there(kind):
    with pytest.raises(cranksweep.InputError, match="This machine has no"):
        draw(example("agitator"), kind)


def test_a_name_is_found_in_either_family_and_patterns_keep_to_one(tmp_path):
    study = example("slotter")
    study["sweep"] = {"motor": ["4A80A2", "IE3-2P-1.5kW"]}
    result = cranksweep.sweep(study, tmp_path / "a.nc")
    assert result.attrs["estimated_rotor_inertia"] == "4A80A2"
    for name in study["sweep"]["motor"]:
        again = cranksweep.curves(result.sel(motor=name))
        found = cranksweep.Model(example("press") | {"sweep": {}}).evaluate({"motor": name})
        assert float(again["fluctuation"]) == pytest.approx(
            float(result["fluctuation"].loc[name]), rel=1e-4
        )
        assert found["status"] in (0, 6)
    study["sweep"] = {"motor": ["IE3-2P-1.?kW"]}
    with pytest.raises(cranksweep.InputError, match='catalogue = "IE3"'):
        cranksweep.sweep(study)
    study["drive"]["catalogue"] = "ie3"
    assert list(cranksweep.sweep(study)["motor"].values) == ["IE3-2P-1.1kW", "IE3-2P-1.5kW"]
    assert cranksweep.motors(catalogue="IE3").sizes["motor"] == 110
