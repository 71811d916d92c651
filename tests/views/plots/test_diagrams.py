"""The diagrams of loads, pressures, throws and power that the trades read."""

import math

import numpy as np
import pytest

import cranksweep
from support.pictures import closed, draw, line, words
from support.studies import example, in_one_duty


def test_force_against_stroke():
    ax = draw(in_one_duty("press"), "stroke")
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
    ax = draw(in_one_duty("compressor"), "pressure")
    (litres, bars), swept = line(ax, "load 1"), math.pi / 4 * 1.6**2 * 1.2
    assert [litres.min(), litres.max()] == pytest.approx([0.06 * swept, 1.06 * swept])
    assert [bars.min(), bars.max()] == pytest.approx([1.01325, 8.01325])
    shut = (bars > 1.1) & (bars < 8)
    assert len(set((bars * litres**1.3)[shut].round(6))) == 2
    assert words(ax)[1:3] == ["volume [L]", "absolute pressure [bar]"]


def test_each_throws_torque_and_their_sum():
    ax, total = (
        draw(in_one_duty("pump"), "throws"),
        cranksweep.analyze(in_one_duty("pump"))["input_torque"],
    )
    first, second, third = (line(ax, f"at {lag}")[1] for lag in (0, 120, 240))
    np.testing.assert_allclose(second[:-1], np.roll(first[:-1], 120), 0, 1e-8)
    np.testing.assert_allclose([first + second + third, line(ax, "sum")[1]], [closed(total)] * 2)


def test_where_the_power_goes():
    ax, design = draw(in_one_duty("press"), "power"), cranksweep.analyze(in_one_duty("press"))
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == [
        "load 1 on ram",
        "pin O",
        "pin A",
        "pin B",
        "guide of ram",
        "before the gears",
        "gears",
    ]
    load, *rubs, belt, gears = (bar.get_width() for bar in ax.patches)
    assert load == pytest.approx(1275 * float(design["speed_mean"]) / (2 * math.pi), rel=1e-3)
    assert sum(rubs) == pytest.approx(float(design["friction_power"]), rel=1e-3)
    assert load + sum(rubs) + belt + gears == pytest.approx(float(design["power_mean"]), rel=1e-3)


@pytest.mark.parametrize("kind", ["card", "pressure", "stroke"])
def test_a_picture_of_a_load_that_is_not_there(kind):
    with pytest.raises(cranksweep.InputError, match="This machine has no"):
        draw(example("agitator"), kind)
