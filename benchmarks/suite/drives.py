"""What the motor's lag and an elastic coupling add to a sweep."""

from suite import workloads
from suite.report import at_most, times_as_long
from suite.timing import best_of, on_one_thread

MODELS = {  # whether it lags and twists, and how many plain solves that may cost
    "with the lag": (True, False, 6),
    "with an elastic coupling": (False, True, 6),
    "with both": (True, True, 10),
}
STIFF = {"stiffness": "200 kN m/rad", "damping": "60 N m s"}  # which rings near order 4


def with_drive(study, lags, twists):
    drive = study["drive"] | {"characteristic": "dynamic" if lags else "linear"}
    return study | {"drive": drive, "coupling": study.get("coupling", STIFF) | {"elastic": twists}}


def sweeps(designs):
    compressor = workloads.reference("compressor", workloads.REAL)
    agitator = workloads.elastic_flywheel(designs)
    return {
        "Compressor geometry sweep": compressor
        | {"sweep": workloads.grid(designs, throw=(0.06, 0.08), bore=(0.16, 0.19))},
        "Compressor flywheel sweep": compressor
        | {"sweep": {"flywheel": {"from": 2, "to": 30, "count": designs}}},
        "Agitator flywheel sweep, through resonance": agitator,
    }


def measure(effort):
    for name, study in sweeps(effort.designs // 4).items():
        timers = {model: on_one_thread(with_drive(study, *MODELS[model][:2])) for model in MODELS}
        times = best_of(
            effort.rounds, timers | {"": on_one_thread(with_drive(study, False, False))}
        )
        for model, (*_, most) in MODELS.items():
            yield times_as_long(f"{name}, {model}", times[model], "plain", times[""], at_most(most))
