"""What a user's own metrics add to a sweep."""

from suite import workloads
from suite.report import at_most, times_as_long
from suite.timing import best_of, on_one_thread

COST = "motor_power / 1 kW * 90 + flywheel / 1 kg m^2 * 14 + fluctuation * 1000"
LOAD_FACTOR = "rms(motor_torque) / mean(motor_torque)"
SWEEPS = {
    "Slotter flywheel sweep": (workloads.flywheel, "peak(slide_velocity.ram)"),
    "Agitator geometry and motor sweep": (
        workloads.geometry_and_motor,
        "range(link_angle.paddle, 100 deg, 190 deg)",
    ),
}


def measure(effort):
    for name, (workload, of_links) in SWEEPS.items():
        study, formulas = (
            workload(effort.designs // 2),
            {COST: 1.1, LOAD_FACTOR: 1.5, of_links: 1.5},
        )
        timers = {text: on_one_thread(study | {"metrics": {"own": text}}) for text in formulas}
        times = best_of(effort.rounds + 1, timers | {"": on_one_thread(study)})
        for text, most in formulas.items():
            work = f"{name} with {'arithmetic on metrics' if text == COST else f'`{text}`'}"
            yield times_as_long(work, times[text], "without", times[""], at_most(most))
