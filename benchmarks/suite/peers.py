"""Other programs on the same machines: their time against ours, once their answers agree."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from suite import environment, workloads
from suite.agreement import differences, require_agreement
from suite.report import Row, Target, at_least, at_most, duration
from suite.timing import best_of, on_one_thread

LENGTHS = [[crank, coupler] for crank in (0.06, 0.07, 0.09, 0.1) for coupler in (1.3, 1.35, 1.4)]
FLYWHEELS = [[0.0], [10.0], [30.0]]  # the light end of our sweep, which a peer settles soonest
ALL_FLYWHEELS = [[float(wheel)] for wheel in range(0, 201, 20)]  # for peers that shoot
PEER_SECONDS = 0.3

# Tolerances, as fractions of the peak.
CLOSED_FORM = 1e-7
DIFFERENCED = 1e-3  # central differences at one degree
SAMPLED = 1e-3  # a peak among 360 even steps
INTEGRATED = 1e-2
CONVERGED = 2e-3


class Work(NamedTuple):
    name: str
    study: Callable
    designs: list  # those of the peers


def _geometry_with_forces(designs):
    return workloads.geometry(designs) | workloads.JOINT_FORCES


GEOMETRY = Work("Agitator geometry sweep", workloads.geometry, LENGTHS)
FORCES = Work("Agitator geometry sweep with joint forces", _geometry_with_forces, LENGTHS)
FLYWHEEL = Work("Slotter flywheel sweep", workloads.flywheel, FLYWHEELS)
EVERY_FLYWHEEL = FLYWHEEL._replace(designs=ALL_FLYWHEELS)
MOTOR = Work("Agitator geometry and motor sweep", workloads.geometry_and_motor, LENGTHS[::4])
ELASTIC = Work(
    "Elastic agitator flywheel sweep", workloads.elastic_flywheel, [[0.0], [100.0], [300.0]]
)


class Peer(NamedTuple):
    work: Work
    package: str
    path: str
    label: str  # with a place for the version
    tolerance: float
    computes: str
    target: Target = at_least(1)

    @property
    def name(self) -> str:
        return f"{self.package}, {self.path}"


PEERS = [
    Peer(
        GEOMETRY,
        "pylinkage",
        "step_fast_with_kinematics",
        "pylinkage {}, `step_fast_with_kinematics`",
        CLOSED_FORM,
        "Position, velocity and acceleration of the joints. No masses, loads or torque",
        at_least(7),
    ),
    Peer(
        GEOMETRY,
        "pylinkage",
        "joint_kernels",
        "pylinkage {}, its `solve_*` kernels in a jitted loop",
        CLOSED_FORM,
        "The same, by functions that are not its public API",
        at_least(7),
    ),
    Peer(
        GEOMETRY,
        "pylinkage",
        "dyad_kernels",
        "pylinkage {}, only its dyad's kernels",
        CLOSED_FORM,
        "The same, but the crank comes from our own table of sines",
    ),
    Peer(
        FORCES,
        "kinepy",
        "solve_dynamics",
        "kinepy {}, `solve_dynamics`",
        DIFFERENCED,
        "Joint forces and torque at a given speed, by finite differences. No motor",
        at_least(500),
    ),
    Peer(
        FLYWHEEL,
        "exudyn",
        "settle",
        "Exudyn {}",
        INTEGRATED,
        "All bodies and joints in time, until the speed settles. No periodic solver",
    ),
    Peer(
        ELASTIC,
        "exudyn",
        "settle_elastic",
        "Exudyn {}",
        INTEGRATED,
        "The same, with the rotor on its spring",
    ),
    Peer(
        GEOMETRY,
        "scipy",
        "geometry",
        "NumPy script",
        CLOSED_FORM,
        "The torque of this one machine. No checks or metrics",
    ),
    Peer(
        FLYWHEEL,
        "scipy",
        "flywheel",
        "NumPy and SciPy {} `solve_ivp`",
        INTEGRATED,
        "The speed, turn after turn until it repeats. No other metrics",
    ),
    Peer(
        MOTOR,
        "scipy",
        "geometry_and_motor",
        "NumPy and SciPy {} `solve_ivp`",
        INTEGRATED,
        "The same, after reducing each geometry",
    ),
    Peer(
        GEOMETRY,
        "jax",
        "geometry",
        "JAX {}, `jit` and `vmap`",
        SAMPLED,
        "Mean inertia, and mean and peak torque, of this one machine at 360 even steps. No checks",
        at_least(4),
    ),
    Peer(
        EVERY_FLYWHEEL,
        "jax",
        "flywheel",
        "JAX {}, `jit` and `vmap`",
        INTEGRATED,
        "The speed's extremes, from two turns of 360 even steps. No other metrics",
        at_least(2),
    ),
    Peer(
        EVERY_FLYWHEEL,
        "diffrax",
        "flywheel",
        "diffrax {}, Tsit5",
        CONVERGED,
        "The same, from two turns of adaptive steps at `rtol=1e-6`",
    ),
]


def measure(effort):
    environment.install()
    timers, worst, best_batch = {}, {}, {}

    def time_peer(peer):
        # Compiling is slow, so the first round chooses the batch size for all.
        batches = [best_batch[peer.name]] if peer.name in best_batch else environment.BATCHES
        reply = environment.ask(peer.package, peer.path, peer.work.designs, PEER_SECONDS, batches)
        if "batch" in reply:
            best_batch[peer.name] = reply["batch"]
        found = differences(peer.work.study(4), peer.work.designs, reply["answers"])
        worst[peer.name] = require_agreement(f"{peer.name},", found, peer.tolerance)
        return reply["seconds"]

    for peer in PEERS:
        timers.setdefault(peer.work.name, on_one_thread(peer.work.study(effort.designs // 2)))
        timers[peer.name] = partial(time_peer, peer)
    times = best_of(effort.rounds, timers)
    for peer in PEERS:
        ours, theirs = times[peer.work.name], times[peer.name]
        batch = f". Batches of {best_batch[peer.name]:,}" if peer.name in best_batch else ""
        yield Row(
            peer.work.name,
            duration(ours),
            f"{peer.label.format(environment.version(peer.package))}: {duration(theirs)}",
            theirs / ours,
            "times as fast",
            peer.target,
            f"{peer.computes}{batch}. Agrees to {worst[peer.name]:.0e}",
        )
    of_both = {"speed": "speed", "fluctuation": "fluctuation"}
    pins, coupling = (
        {"joint_force": "forces in pins O, B, C and D"},
        {"coupling": "coupling torque"},
    )
    yield from _outside_check(FLYWHEEL, "check", "slotter", of_both | pins, 36_000)
    yield from _outside_check(
        ELASTIC, "check_elastic", "elastic agitator", of_both | coupling, 7200
    )


def _outside_check(work, path, machine, subjects, steps):
    answers = environment.ask("exudyn", path, work.designs, seconds=0)["answers"]
    found = differences(work.study(4), work.designs, answers)
    for prefix, subject in subjects.items():
        chosen = {name: value for name, value in found.items() if name.startswith(prefix)}
        yield Row(
            f"Accuracy of the {machine}'s {subject}",
            "default tolerance",
            f"Exudyn: {steps:,} steps",
            100 * require_agreement("Exudyn", chosen, CONVERGED),
            "% apart",
            at_most(100 * CONVERGED, " %"),
        )
