"""A machine with its motor on the crank, and its run-up by `solve_ivp`."""

import numpy as np
from scipy.integrate import solve_ivp

IDLE, RATED, TORQUE = 10.0, 9.5, 100.0  # rad/s and N m, with the motor on the crank


def machine(load, inertia, added=0.0, drive=(), /, **motor):
    """A reduced machine from functions of the angle, tabulated at every half degree."""
    angle = np.radians(np.arange(0, 360.1, 0.5))
    table = {
        "angle [rad]": angle,
        "torque [N m]": load(angle) + 0 * angle,
        "inertia [kg m^2]": inertia(angle) + 0 * angle,
    }
    figures = {"rated_speed": f"{RATED} rad/s", "no_load_speed": f"{IDLE} rad/s"}
    return {
        "reduced": {"table": table, "speed": f"{RATED} rad/s"},
        "drive": {"motor": {"rated_torque": TORQUE, **figures, **motor}, "flywheel": added}
        | dict(drive),
        "limits": {"start_time": "1e9 s"},
    }


def line_curve(speed, breakdown=2.5, starting=1.6):
    knee = IDLE - breakdown * (IDLE - RATED)
    return TORQUE * np.interp(speed, [0, knee, IDLE, 2 * IDLE], [starting, breakdown, 0, -20])


def in_time(motor, load, inertia, event, start=0.0, **options):
    """J a + J' w^2 / 2 = M(w) - L(angle, w), until the event is zero."""

    def rates(_, state):
        angle, speed = state
        slope = (inertia(angle + 1e-6) - inertia(angle - 1e-6)) / 2e-6
        return speed, (motor(speed) - load(angle, speed) - slope * speed**2 / 2) / inertia(angle)

    def ends(_, state):
        return event(*state)

    ends.terminal = True
    return solve_ivp(rates, (0, 1e5), (0, start), events=ends, rtol=1e-8, atol=1e-10, **options)


def wavy_load(angle):
    return 70 + 60 * np.sin(angle) + 25 * np.sin(3 * angle)


def wavy_inertia(angle):
    return 1 + 0.4 * np.cos(2 * angle + 1)
