"""What processes, pressures, throws and friction add to a sweep."""

from suite import workloads
from suite.report import at_most, times_as_long
from suite.timing import best_of, on_one_thread

CUT = {"type": "cutting", "link": "crosshead", "force": "15 kN", "between": [0.1, 0.9]}
CARD = {"position [%]": [0, 20, 100, 80, 0], "force [kN]": [2, 15, 14, 3, 2]}
GAS = {
    "bore": "150 mm",
    "suction": "2 bar",
    "discharge": "9 bar",
    "clearance": 0.1,
    "exponent": 1.3,
}
LOADS = {
    "A process along a direction": CUT | {"type": "process", "point": "B", "direction": "10 deg"},
    "A card": {"type": "process", "link": "crosshead", "table": CARD},
    "A gas": {"type": "pressure", "link": "crosshead"} | GAS,
}


def pump(designs, load, throws=1):
    """The example's frame with another load, over crank and rod."""
    study = workloads.reference("pump", workloads.ROOT / "configs")
    study |= {"parameters": {"crank": 0.05, "rod": 0.25}, "loads": [load]}
    study["crank"] |= {"length": "crank", "throws": study["crank"]["throws"][:throws]}
    study["groups"][0]["length"], study["drive"]["flywheel"] = "rod", 30
    return study | {"sweep": workloads.grid(designs, crank=(0.04, 0.06), rod=(0.2, 0.3))}


def measure(effort):
    designs = effort.designs // 8
    studies = {name: pump(designs, load) for name, load in (LOADS | {"cut": CUT}).items()}
    studies["throws"] = pump(designs, LOADS["A gas"], 3)
    rubbing = workloads.reference("slotter-friction", workloads.REAL)
    sweeps = {"geometry": workloads.slotter_geometry, "flywheel": workloads.flywheel}
    for name, workload in sweeps.items():
        studies[name] = workload(designs // 2) | workloads.JOINT_FORCES
        friction = {key: rubbing[key] for key in ("joints", "slides")}
        studies[name, "friction"] = workload(designs // 2) | friction
    times = best_of(effort.rounds, {name: on_one_thread(study) for name, study in studies.items()})

    for name in LOADS:
        yield times_as_long(name, times[name], "a cut", times["cut"], at_most(1.5))
    yield times_as_long("Three throws", times["throws"], "one", times["A gas"], at_most(2))
    for name in sweeps:
        work, against = f"Slotter {name} sweep, all seven pairs rubbing", "none, with joint forces"
        yield times_as_long(work, times[name, "friction"], against, times[name], at_most(4))
