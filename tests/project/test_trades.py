"""The six trades' examples in every command."""

import numpy as np
import pytest

import cranksweep
from support.studies import CONFIGS, example, in_one_duty

TRADES = ["press", "compressor", "pump", "pumpjack", "crusher", "engine"]


@pytest.mark.slow
@pytest.mark.parametrize("name", TRADES)
def test_a_trade_goes_through_every_command(name, cli):
    study = CONFIGS / f"{name}.toml"
    assert cli("analyze", study, "--json").json["feasible"]
    found = cli("sweep", study, "-o", "a.nc", "--json").json
    assert 0 < found["feasible"] < found["designs"]
    speed = cranksweep.analyze(in_one_duty(name))["speed"]
    run = cranksweep.simulate(in_one_duty(name), start_speed=float(speed[0]), turns=30)
    turn = slice(-361, -1) if name == "compressor" else slice(360)  # whose flux must settle first
    np.testing.assert_allclose(run["speed"][turn], speed[:360], 1e-4)
    for command in ("flywheel", study), ("report", "a.nc", "-o", "a.html"):
        assert cli(*command).status == 0, command


@pytest.mark.slow
def test_friction_decides_the_presss_motor():
    smallest = [cranksweep.motors(in_one_duty("press"), overrides={"mu": mu}) for mu in (0, 0.1)]
    assert all(
        str(one["motor"].values[0]).startswith("IE3") and one["adequate"][0] for one in smallest
    )
    assert smallest[0]["power"][0] < smallest[1]["power"][0]


def test_a_setting_that_no_duty_takes_is_pointed_out():
    with pytest.warns(cranksweep.CranksweepWarning, match="each sets its own 'n'"):
        cranksweep.Model(example("engine"), overrides={"n": "1500 rpm"})


def test_the_engines_best_wheel_serves_its_slowest_duty():
    slow = cranksweep.flywheel(in_one_duty("engine"), overrides={"n": "800 rpm"})
    best = cranksweep.best(cranksweep.sweep(example("engine")))
    assert 0 < float(best["flywheel"].values.flat[0] - slow["flywheel_required"]) < 0.06


def test_the_optimiser_balances_the_pumpjack():
    study = example("pumpjack")
    del study["sweep"]["throw"]
    swept = cranksweep.sweep(study)["coupling_torque_peak"]
    best = cranksweep.optimize(study, minimize="coupling_torque_peak")
    assert 0.99 * swept.min() < best["coupling_torque_peak"] <= swept.min() * (1 + 1e-4)


def test_a_name_is_found_in_either_family_and_patterns_keep_to_one(tmp_path):
    study = example("slotter")
    study["sweep"] = {"motor": ["4A80A2", "IE3-2P-1.5kW"]}
    result = cranksweep.sweep(study, tmp_path / "a.nc")
    assert result.attrs["estimated_rotor_inertia"] == "4A80A2"
    for name in study["sweep"]["motor"]:
        again = cranksweep.curves(result.sel(motor=name))
        found = cranksweep.Model(in_one_duty("press") | {"sweep": {}}).evaluate({"motor": name})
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
