"""The agitator and the slotter of tests/reference in SI, without the help of our study reader."""

import math
from typing import NamedTuple

STEPS = 360
GRAVITY = 9.81
RPM = math.pi / 30


class Motor(NamedTuple):
    """A geared induction motor with a straight characteristic, as the crank sees it."""

    slope: float
    no_load_speed: float
    inertia: float
    efficiency: float

    def torque(self, speed):
        torque = self.slope * (self.no_load_speed - speed)
        return torque * self.efficiency if torque > 0 else torque / self.efficiency


def geared(power, rated, no_load, inertia, ratio, efficiency):
    slope = power / rated / (no_load - rated)
    return Motor(slope * ratio**2, no_load / ratio, inertia * ratio**2, efficiency)


class Agitator:
    """A design is the lengths of crank and coupler. Inertias are about the centres of mass."""

    speed = 30 * RPM
    pivot = (1.8, 1.2)
    rocker = 1.25
    crank_mass, crank_inertia = 48.0, 1.6928  # centred on the pin
    coupler_mass, coupler_inertia = 91.0, 37.4  # centred halfway
    paddle_mass, paddle_inertia, paddle_center = 1255.0, 1050.67, (0.75, 0.28)
    drag = 30070.0
    motor = geared(2200, 1425 * RPM, 1500 * RPM, 0.0056, ratio=1425 / 30, efficiency=0.9)
    flywheel = 10.0


class Slotter:
    """A design is the flywheel. The crank turns clockwise, and the ram cuts on its way down."""

    speed = 120 * RPM
    crank, pivot, arm, rod, guide = 0.12, 0.04, 0.08, 0.35, 0.01
    crank_inertia = 0.2
    lever_mass, lever_inertia = 22.0, 0.25  # centred on the pivot
    rod_mass, rod_inertia = 6.0, 0.07  # centred halfway
    ram_mass = 34.0
    cut = 1500.0
    top = -math.sqrt((rod - arm) ** 2 - (pivot - guide) ** 2)
    bottom = -math.sqrt((rod + arm) ** 2 - (pivot - guide) ** 2)
    cut_from, cut_to = top + 0.05 * (bottom - top), top + 0.95 * (bottom - top)
    motor = geared(1500, 2850 * RPM, 3000 * RPM, 0.0018, ratio=24, efficiency=0.92)


def speed_metrics(speed):
    return swing_metrics(speed.min(), speed.max())


def swing_metrics(low, high):
    return {"speed_min": low, "speed_max": high, "fluctuation": 2 * (high - low) / (high + low)}
