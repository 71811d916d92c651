"""The same press behind a lagging motor and an elastic coupling, by `solve_ivp` alone."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from support.oracle import TURN, Press


@dataclass(frozen=True)
class DrivenPress(Press):
    """The states are the crank's speed, the twist, the motor's speed and the flux's two parts."""

    rotor: float = 2.0
    lag: float = 0.0
    stiffness: float = 0.0
    damping: float = 0.0

    def study(self):
        study = super().study()
        if self.lag:
            study["drive"]["characteristic"] = "dynamic"
            study["drive"]["motor"]["time_constant"] = self.lag
        if self.stiffness:
            study["coupling"] = {
                "elastic": True,
                "stiffness": self.stiffness,
                "damping": self.damping,
            }
        return study

    @property
    def idle(self):
        return self.speed / (1 - self.slip)

    @property
    def critical(self):
        return self.slip * (self.breakdown + math.sqrt(self.breakdown**2 - 1))

    def in_time(self, angle, state, cutting):
        """The states' rates, then the motor's torque and the coupling's."""
        w, twist, v, x, y = state
        v = v if self.stiffness else w
        _, d, dd = self.ram(angle)
        drag = (self.linear + self.quadratic * abs(d * w)) * d * w * d
        load = drag + self.mass * d * dd * w * w - cutting * self.force * d
        ahead = self.crank_inertia + self.flywheel + self.mass * d * d
        shaft, flux = self.shaft_torque(v), 0j * w
        if self.lag:
            shaft = -2 * self.breakdown * self.rated_torque * y
            flux = (1 - (1 + 1j * (1 - v / self.idle) / self.critical) * (x + 1j * y)) / self.lag
        drive = shaft * np.where(shaft > 0, self.efficiency, 1 / self.efficiency)
        passed = (ahead * drive + self.rotor * load) / (ahead + self.rotor)
        if self.stiffness:
            passed = self.stiffness * twist + self.damping * (v - w)
        rates = (passed - load) / ahead, v - w, (drive - passed) / self.rotor, flux.real, flux.imag
        return np.array(rates), shaft, passed

    def cycle(self, state, samples=0):
        """The state after a turn, and if asked the curves on the way."""
        edges, parts = [0, *self.cut_angles(), TURN], []
        for cutting, span in zip((0, 1, 0), itertools.pairwise(edges), strict=True):
            solution = solve_ivp(
                lambda a, s, c=cutting: self.in_time(a, s, c)[0] / s[0],
                span, state, "DOP853", dense_output=samples > 0, rtol=1e-10, atol=1e-11,
            )  # fmt: skip
            state = solution.y[:, -1]
            if samples:
                angles = np.linspace(*span, samples)
                w, _, v, *_ = states = solution.sol(angles)
                rates, shaft, passed = self.in_time(angles, states, cutting)
                parts.append([angles, w, rates[0], shaft, passed, v if self.stiffness else w])
        return (state, np.concatenate(parts, axis=1)) if samples else state

    def settled(self, turns=400):
        """The state at angle 0 once it repeats, or None if it never does."""
        state = np.array([self.idle, 0, self.idle, 1, 0])
        for _ in range(turns):
            state, before = self.cycle(state), state
            if abs(state - before)[[0, 1, 3, 4]].max() < 1e-8:
                return state
        return None

    def metrics(self):
        if (state := self.settled()) is None:
            return None
        angles, speeds, accelerations, shaft, coupling, motor = self.cycle(state, 6000)[1]
        duration = np.trapezoid(1 / speeds, angles)
        return {
            "speed_mean": TURN / duration,
            "fluctuation": 2 * np.ptp(speeds) / (speeds.max() + speeds.min()),
            "acceleration_peak": abs(accelerations).max(),
            "motor_torque_peak": abs(shaft).max(),
            "motor_torque_rms": math.sqrt(np.trapezoid(shaft**2 / speeds, angles) / duration),
            "power_mean": np.trapezoid(shaft * motor / speeds, angles) / duration,
            "coupling_torque_peak": abs(coupling).max(),
            "coupling_torque_range": np.ptp(coupling),
        }


def random_press(seed):
    """With the lag, the coupling or both, in turn."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    flywheel, rotor = between(2, 30), between(1, 15)
    reduced = 1 / (1 / (flywheel + 0.6) + 1 / rotor)
    ring = 10 * between(0.6, 9)
    return DrivenPress(
        force=between(1500, 5000),
        linear=rng.uniform(0, 100),
        quadratic=rng.uniform(0, 100),
        rated_torque=between(60, 200),
        slip=between(0.02, 0.08),
        breakdown=rng.uniform(2.5, 4),
        kloss=rng.random() < 0.5,
        efficiency=rng.choice([1, 0.85]),
        rotor=rotor,
        flywheel=flywheel,
        lag=between(0.005, 0.1) * (seed % 3 != 0),
        stiffness=reduced * ring**2 * (seed % 3 != 1),
        damping=2 * reduced * ring * between(0.005, 0.3) * (rng.random() < 0.8),
    )
