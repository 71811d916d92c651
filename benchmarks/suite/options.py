"""What joint forces, Kloss's curve and `flywheel_required` add to a sweep."""

from suite import workloads
from suite.report import Row, at_most, duration, times_as_long
from suite.timing import best_of, on_one_thread

LIMIT = {"limits": {"fluctuation": 0.005}}  # tight enough that every motor needs a wheel
SEARCHES = {
    "one motor": workloads.slotter_geometry,
    f"{workloads.MOTOR_COUNT} motors": workloads.slotter_geometry_by_motor,
}


def measure(effort):
    designs = effort.designs // 2
    studies = {"geometry": workloads.geometry(designs), "flywheel": workloads.flywheel(designs)}
    studies |= {(name, "forces"): study | workloads.JOINT_FORCES for name, study in studies.items()}
    studies["kloss"] = workloads.flywheel(designs, characteristic="kloss")
    for name, workload in SEARCHES.items():
        studies[name] = workload(designs // 4)
        studies[name, "limit"] = studies[name] | LIMIT
    times = best_of(effort.rounds, {name: on_one_thread(study) for name, study in studies.items()})

    for name in ("geometry", "flywheel"):
        work = f"{name.capitalize()} sweep with joint forces"
        yield times_as_long(work, times[name, "forces"], "without", times[name], at_most(2))
    solve = times["flywheel"]
    work = "Flywheel sweep on Kloss's curve"
    yield times_as_long(work, times["kloss"], "the line", solve, at_most(3))
    for name in SEARCHES:
        added = times[name, "limit"] - times[name]
        yield Row(
            f"`flywheel_required`, {name} for each geometry",
            f"{duration(added)} more",
            f"a design of the flywheel sweep: {duration(solve)}",
            added / solve,
            "drive solves",
            at_most(5),
        )
