"""The sweeps that are timed: the reference studies without their limits, and two hard machines."""

import math
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
HARD_MACHINES = ROOT / "tests" / "hard"
REAL = ROOT / "tests" / "real"
JOINT_FORCES = {"store": {"joint_forces": True}}
MOTORS = ["4A80?[24]", "4A90L[246]", "4A90LB8", "4A100*"]  # 1.1 to 5.5 kW
MOTOR_COUNT = 14


def reference(name, folder=REFERENCE):
    study = tomllib.loads((folder / f"{name}.toml").read_text())
    study.pop("limits", None)
    return study


def grid(designs, **ranges):
    """Two axes, about equally long."""
    rows = 2 ** round(math.log2(designs) / 2)
    return {
        name: {"from": low, "to": high, "count": count}
        for (name, (low, high)), count in zip(ranges.items(), (rows, designs // rows), strict=True)
    }


def geometry_and_motor(designs):
    axes = grid(designs, crank_length=(0.06, 0.1), coupler_length=(1.3, 1.4))
    return reference("agitator") | {"sweep": axes}


def geometry(designs):
    study = geometry_and_motor(designs)
    del study["drive"]
    return study


def flywheel(designs, **drive):
    study = reference("slotter")
    study["drive"] |= drive
    return study | {"sweep": {"flywheel": {"from": 0, "to": 200, "count": designs}}}


def elastic_flywheel(designs):
    """Through the resonance."""
    study = reference("agitator-elastic", REAL)
    return study | {"sweep": {"flywheel": {"from": 0, "to": 400, "count": designs}}}


def slotter_geometry(designs):
    axes = grid(designs, crank_length=(0.1, 0.14), rod_length=(0.3, 0.4))
    return reference("slotter") | {"sweep": axes}


def slotter_geometry_by_motor(designs):
    """Each motor is geared to the nominal speed, and a small wheel keeps the weakest running."""
    study = slotter_geometry(designs // MOTOR_COUNT)
    del study["drive"]["ratio"]
    study["drive"]["flywheel"] = 5
    study["sweep"]["motor"] = MOTORS
    return study


def _hard(name: str, designs: int, crank_length: tuple[float, float]) -> dict:
    """Only the crank varies, so that no two designs share a geometry."""
    study = reference(name, HARD_MACHINES)
    study["parameters"] = {"crank_length": study["crank"]["length"]}
    study["crank"]["length"] = "crank_length"
    low, high = crank_length
    return study | {"sweep": {"crank_length": {"from": low, "to": high, "count": designs}}}


def stiff_punch(designs: int) -> dict:
    return _hard("stiff-punch", designs, crank_length=(0.04, 0.06))


def near_toggle(designs: int) -> dict:
    """The longest crank leaves the linkage 0.025 mm short of its toggle."""
    return _hard("near-toggle", designs, crank_length=(0.0999, 0.1))


HARD = {
    "Hard machine: a short punch under a stiff motor": stiff_punch,
    "Hard machine: a four-bar near its toggle": near_toggle,
}
MAIN = {
    "Agitator geometry sweep": geometry,
    "Slotter flywheel sweep": flywheel,
    "Agitator geometry and motor sweep": geometry_and_motor,
}
