"""The wheel to make: its dimensions for a given inertia, and its stresses."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from cranksweep._errors import NoAnswerError
from cranksweep._glossary import DUTY, WHEEL
from cranksweep._sizing import disc
from cranksweep._sizing.output import described
from cranksweep._study.quantities.us_units import stated
from cranksweep._study.schema.study import Study

MAIN_SIZES = ("width", "outer_diameter", "inner_diameter")  # the first one not given is solved for
LEAST_SAFETY = 2
LOADING = ("speed_max", "acceleration_peak", "motor_torque_peak", "coupling_torque_peak")

_SHAFT_SHEAR = 30e6  # Pa: low, to leave room for bending and a keyway
_LARGEST = 1e3  # m: the end of a search


class Shape(NamedTuple):
    """Hub and rim have the full width, and a web joins them. A disc is all rim."""

    outer_diameter: float
    inner_diameter: float
    width: float
    bore: float
    hub_diameter: float
    web_thickness: float

    @property
    def rings(self) -> list[disc.Ring]:
        edges = self.bore, self.hub_diameter, self.inner_diameter, self.outer_diameter
        steps = zip(edges, edges[1:], (self.width, self.web_thickness, self.width), strict=False)
        return [disc.Ring(a / 2, b / 2, thickness) for a, b, thickness in steps if b > a]


class Designer:
    """Makes wheels as the study's `[wheel]` describes them."""

    def __init__(self, study: Study) -> None:
        wheel, values = study.wheel, study.resolve({})
        self.place, self.rim = f"{study.name}, wheel", wheel.rim
        self.given = {key: float(size.evaluate(values)) for key, size in wheel.sizes.items()}
        self.density, self.poisson, self.strength = (
            float(figure.evaluate(values))
            for figure in (wheel.density, wheel.poisson, wheel.strength)
        )

    @property
    def is_fixed(self) -> bool:
        return all(key in self.given for key in MAIN_SIZES)

    def inertia(self, shape: Shape) -> float:
        return self.density * disc.polar_moment(shape.rings)

    def complete(self, sizes: Mapping[str, float], torque: float) -> Shape:
        """From the outer diameter and any other sizes, the rest in the usual proportions."""
        outer = sizes["outer_diameter"]
        width, bore = sizes.get("width", outer / (6 if self.rim else 8)), _shaft(outer, torque)
        if not self.rim:
            bore = sizes.get("inner_diameter", min(bore, outer / 2))
            return Shape(outer, bore, width, bore, bore, width)
        inner = sizes.get("inner_diameter", 0.8 * outer)
        bore = sizes.get("bore", min(bore, inner / 2))
        inner, web = max(inner, bore), min(sizes.get("web_thickness", width / 4), width)
        return Shape(outer, inner, width, bore, min(2 * bore, inner), web)

    def solve(self, inertia: float, torque: float) -> Shape:
        """The wheel of this inertia, whose shaft carries `torque`."""
        given = self.given
        if self.is_fixed:
            return self.complete(given, torque)
        free = next(key for key in ("outer_diameter", *MAIN_SIZES) if key not in given)

        def shaped(size: float) -> Shape:
            return self.complete({**given, free: size}, torque)

        hole = max(given.get("inner_diameter", 0.0), given.get("bore", 0.0))
        lightest, heaviest = {
            "outer_diameter": (hole, _LARGEST),
            "width": (given.get("web_thickness", 0.0), _LARGEST),
            "inner_diameter": (given.get("outer_diameter", 0.0), hole),
        }[free]
        least, most = self.inertia(shaped(lightest)), self.inertia(shaped(heaviest))
        if not least < inertia <= most:
            side, bound = ("at most", most) if inertia > most else ("at least", least)
            raise NoAnswerError(
                f"{self.place}: with this {' and '.join(given) or 'material'} the wheel has {side}"
                f" {stated(bound, 'kg m2')}, and {stated(inertia, 'kg m2')} is needed."
                " Change one, or leave it out."
            )
        return shaped(_bisect(lambda x: self.inertia(shaped(x)) >= inertia, lightest, heaviest))

    def describe(self, shape: Shape, speed: float, torque: float) -> dict[str, xr.Variable]:
        """Its variables, at the highest speed and the peak torque of its own shaft."""
        stress = self.density * speed**2 * disc.peak_stress(shape.rings, self.poisson)
        # The torque shears a cylinder at each ring's inner edge; on a solid wheel, the shaft's.
        shaft = shape.bore or _shaft(shape.outer_diameter, torque)
        shear = max(
            torque / (2 * math.pi * (ring.inner or shaft / 2) ** 2 * ring.thickness)
            for ring in shape.rings
        )
        figures = shape._asdict() | {
            "inertia": self.inertia(shape),
            "mass": self.density * disc.volume(shape.rings),
            "speed": speed,
            "rim_speed": speed * shape.outer_diameter / 2,
            "torque": torque,
            "stress": stress,
            "hub_stress": shear,
            "safety_factor": self.strength / math.hypot(stress, 2 * shear),  # by Tresca
        }
        return wheel_variables(figures)


def loading(study: Study, design: xr.Dataset, ratio: float) -> tuple[float, float]:
    """The highest speed of the wheel's shaft, and the larger of its torque and the wheel's own."""
    design = design[[*LOADING, "flywheel"]].max(DUTY) if study.duties else design
    on_motor = study.drive.flywheel_shaft == "motor"
    gearing = ratio if on_motor else study.value(study.drive.flywheel_ratio)
    shaft = float(
        design["motor_torque_peak"] if on_motor else design["coupling_torque_peak"] / gearing
    )
    own = gearing * float(design["flywheel"] * design["acceleration_peak"])
    return gearing * float(design["speed_max"]), float(np.fmax(shaft, own))


def wheel_variables(figures: Mapping[str, float]) -> dict[str, xr.Variable]:
    """NaN for the figures that are not given."""
    return {
        variable.name: described(figures.get(key, math.nan), variable.units, variable.long_name)
        for key, variable in WHEEL.items()
    }


def _shaft(outer_diameter: float, torque: float) -> float:
    """A diameter that carries the torque, 16 T / (pi d^3), and is in proportion to the wheel."""
    return max(math.cbrt(16 * torque / (math.pi * _SHAFT_SHEAR)), outer_diameter / 10)


def _bisect(enough: Callable[[float], bool], short: float, ample: float) -> float:
    for _ in range(80):
        middle = (short + ample) / 2
        short, ample = (short, middle) if enough(middle) else (middle, ample)
    return ample
