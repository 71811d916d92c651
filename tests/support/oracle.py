"""A slider-crank press solved without the engine: closed forms, `solve_ivp` and a shooting root."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

TURN = 2 * math.pi


@dataclass(frozen=True)
class Press:
    crank: float = 0.1
    rod: float = 0.35
    mass: float = 40.0
    crank_inertia: float = 0.4
    force: float = 3000.0
    between: tuple = (0.55, 0.9)
    linear: float = 0.0
    quadratic: float = 0.0
    speed: float = 10.0
    rated_torque: float = 60.0
    slip: float = 0.06
    breakdown: float = 8.0
    kloss: bool = False
    efficiency: float = 0.85
    rotor: float = 0.0
    flywheel: float = 0.0
    constant_torque: bool = False

    def study(self):
        """The same machine in the study format. The motor turns with the crank."""
        motor = {
            "rated_torque": self.rated_torque,
            "rated_speed": f"{self.speed} rad/s",
            "no_load_speed": f"{self.speed / (1 - self.slip)} rad/s",
            "breakdown": self.breakdown,
            "inertia": self.rotor,
        }
        cut = {"force": self.force, "stroke": "backward", "between": list(self.between)}
        group = {"links": ["rod", "ram"], "pin": "A", "joint": "B", "length": self.rod}
        return {
            "ground": {"O": [0, 0]},
            "crank": {
                "pivot": "O",
                "pin": "A",
                "length": self.crank,
                "speed": f"{self.speed} rad/s",
            },
            "groups": [{"type": "RRP", "guide": {"through": [0, 0]}, "side": "ahead", **group}],
            "links": {"crank": {"inertia": self.crank_inertia}, "ram": {"mass": self.mass}},
            "loads": [
                {"type": "cutting", "link": "ram", **cut},
                {"type": "drag", "link": "ram", "linear": self.linear, "quadratic": self.quadratic},
            ],
            "drive": {
                "motor": "constant-torque" if self.constant_torque else motor,
                "characteristic": "kloss" if self.kloss else "linear",
                "efficiency": self.efficiency,
                "flywheel": self.flywheel,
            },
        }

    def ram(self, angle):
        """Position, and its two derivatives by crank angle."""
        r, sin, cos = self.crank, np.sin(angle), np.cos(angle)
        root = np.sqrt(self.rod**2 - (r * sin) ** 2)
        first = -r * sin - r * r * sin * cos / root
        second = (
            -r * cos - r * r * (cos * cos - sin * sin) / root - (r * r * sin * cos) ** 2 / root**3
        )
        return r * cos + root, first, second

    def cut_angles(self):
        top = self.crank + self.rod
        return [
            brentq(lambda a, f=f: top - self.ram(a)[0] - 2 * self.crank * f, 0, math.pi, xtol=1e-14)
            if 0 < f < 1
            else math.pi * f
            for f in self.between
        ]

    def shaft_torque(self, speed):
        slip = 1 - speed * (1 - self.slip) / self.speed
        if not self.kloss:
            return self.rated_torque * slip / self.slip
        critical = self.slip * (self.breakdown + math.sqrt(self.breakdown**2 - 1))
        return 2 * self.breakdown * self.rated_torque * slip * critical / (slip**2 + critical**2)

    def acceleration(self, angle, speed, cutting, torque):
        _, d, dd = self.ram(angle)
        if torque is None:
            shaft = self.shaft_torque(speed)
            torque = shaft * np.where(shaft > 0, self.efficiency, 1 / self.efficiency)
        velocity = d * speed
        drag = (self.linear + self.quadratic * abs(velocity)) * velocity * d
        net = torque + cutting * self.force * d - drag - self.mass * d * dd * speed**2
        return net / (self.crank_inertia + self.rotor + self.flywheel + self.mass * d * d)

    def turn(self, start, torque=None):
        """Angles, speeds and accelerations over one turn, integrated between the cut's ends."""
        edges, parts = [0, *self.cut_angles(), TURN], []
        for cutting, span in zip((0, 1, 0), itertools.pairwise(edges), strict=True):
            if span[0] == span[1]:
                continue
            # The change of speed is the unknown, so that a huge flywheel loses no digits.
            solution = solve_ivp(
                lambda a, w, c=cutting, w0=start: (
                    self.acceleration(a, w0 + w, c, torque) / (w0 + w)
                ),
                span,
                [0.0],
                "LSODA",
                dense_output=True,
                rtol=1e-9,
                atol=1e-9 / (1 + self.flywheel),
            )
            angles = span[0] + (span[1] - span[0]) * np.linspace(0, 1, 3000) ** 2
            speeds = start + solution.sol(angles)[0]
            parts.append([angles, speeds, self.acceleration(angles, speeds, cutting, torque)])
            start = speeds[-1]
        return np.concatenate(parts, axis=1)

    def metrics(self):
        idle = self.speed / (1 - self.slip)
        start = brentq(lambda w: self.turn(w)[1, -1] - w, 0.8 * idle, 1.5 * idle, xtol=1e-12)
        angles, speeds, accelerations = self.turn(start)
        duration, shaft = np.trapezoid(1 / speeds, angles), self.shaft_torque(speeds)
        coupling = shaft * np.where(shaft > 0, self.efficiency, 1 / self.efficiency)
        coupling -= self.rotor * accelerations
        return {
            "speed_min": speeds.min(),
            "speed_max": speeds.max(),
            "speed_mean": TURN / duration,
            "fluctuation": 2 * np.ptp(speeds) / (speeds.max() + speeds.min()),
            "acceleration_peak": abs(accelerations).max(),
            "motor_torque_peak": abs(shaft).max(),
            "motor_torque_rms": math.sqrt(np.trapezoid(shaft**2 / speeds, angles) / duration),
            "coupling_torque_peak": abs(coupling).max(),
            "coupling_torque_range": np.ptp(coupling),
        }
