"""The run-up from rest, as `[start]` describes it."""

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.drives import crank_torque
from cranksweep._engine.compiled.memory import padded
from cranksweep._engine.compiled.plan import CASE, DESIGN
from cranksweep._engine.stages.motion import has_states, kind_of, marches
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.simd.structs import fields_of
from cranksweep_kernels.transient.run_up import RunUp, find_run_ups

RUN_UP = 0.95  # of the mean speed in the periodic state

_TRIED = 36  # angles in a turn
_ZOOMS = 6  # about the worst of those, each to a fifth of the spacing
_AROUND = np.r_[-4:0, 1:5] / 5


def as_started(designs: Designs, at_rest: bool = False) -> Designs:
    """The same designs with the parameters of the start."""
    start, depth = designs.cases.start, designs.cases.geometries.depth
    if start is None and not at_rest:
        return designs
    if start is not None:  # whose flywheel is NaN or zero
        designs = Designs(
            start.cases, designs.case, designs.flywheel + start.flywheel[designs.case]
        )
    return designs.reduced_anew(depth, True, at_rest, "start")


def _from(designs: Designs, angles: Floats, targets: Floats, peaks: bool = False) -> Results:
    """From `angles[design, :]`. NaN stands for that of the largest load at rest.

    A run-up that is too long to follow, in cycles or in periods of the coupling, hardly feels the
    drive's own states. It is found without them, unless they have already made it longer.
    """
    each, machine = np.arange(len(angles)).repeat(angles.shape[1]), designs.cases.machine
    wanted = np.array([angles.ravel() % machine.cycle, targets[each]])
    found = _march(designs[each], wanted, peaks, False)
    if has_states(designs) and (lost := np.flatnonzero(found["given_up"] >= 0)).size:
        plain = _march(designs[each[lost]], wanted.take(lost, 1), peaks, True)
        found["time"][lost] = np.where(
            found["given_up"][lost] < plain["time"], plain["time"], np.nan
        )
        if not machine.study.coupling.elastic:
            found["torque_peak"][lost] = plain["torque_peak"] + 0 * found["time"][lost]
    return {name: values.reshape(angles.shape) for name, values in found.items()}


def _march(designs: Designs, wanted: Floats, peaks: bool, plain: bool) -> Results:
    count, cases = designs.case.size, designs.cases
    found, work = (
        np.full((len(fields_of(RunUp)), padded(count)), np.nan),
        cases.machine.memory.run_up,
    )
    for given in () if kind_of(designs).ideal else marches(designs, False, plain=plain):
        if find_run_ups(*given, cases.geometries.tolerance, wanted, peaks, work, found):
            break
    return dict(zip(fields_of(RunUp), found[:, :count], strict=True))


def _all_round(designs: Designs, targets: Floats) -> Results:
    angles = np.r_[np.nan, designs.cases.machine.even_angles(_TRIED)]
    return _from(designs, np.tile(angles, (targets.size, 1)), targets)


def _longest(found: Results) -> tuple[Floats, Floats]:
    """Of each design's tries, the angle and the time, which is infinite if it fails."""
    times = np.nan_to_num(found["time"], nan=np.inf)
    return np.take_along_axis(found["angle"], times.argmax(1)[:, None], 1)[:, 0], times.max(1)


def start_angles(designs: Designs, targets: Floats) -> Floats:
    """For designs as they are started. The worst is one that fails, or else the slowest."""
    if designs.cases.machine.study.start.angle is not None:
        return designs.drive("start_angle") % designs.cases.machine.cycle
    (angle, time), spacing = _longest(_all_round(designs, targets)), 2 * np.pi / _TRIED
    for zoom in range(_ZOOMS):
        if not (going := np.flatnonzero(np.isfinite(time))).size:
            break
        around = angle[going, None] + spacing / 5**zoom * _AROUND
        near, longer = _longest(_from(designs[going], around, targets[going]))
        angle[going] = np.where(longer > time[going], near, angle[going])
        time[going] = np.maximum(longer, time[going])
    return angle


def _run_up(designs: Designs) -> Results:
    """NaN for an ideal drive, or one that cannot start."""
    targets, peaks = RUN_UP * designs.found["speed_mean"], "start_torque_peak" in designs.wanted
    started = as_started(designs)
    found = _from(started, start_angles(started, targets)[:, None], targets, peaks)
    time, peak, error = (found[name][:, 0] for name in ("time", "torque_peak", "error"))
    return {"start_time": time, "start_torque_peak": peak, "error": error}


def _share(designs: Designs) -> Results:
    """Of the angles all round, those from which it starts."""
    times = _all_round(as_started(designs), RUN_UP * designs.found["speed_mean"])["time"]
    return {"start_share": np.isfinite(times).mean(axis=1)}


def _margin(bare: Designs) -> Results:
    started, at_rest = as_started(bare, at_rest=True), np.zeros((bare.case.size, 1))
    cases = started.cases
    torque = crank_torque(cases.machine, cases.drives, started.drive_index, at_rest, True)[0, :, 0]
    return {"starting_margin": torque / np.maximum(started.summary("load_at_rest"), 0.0)}


START = Stage(_run_up, DESIGN, ["start_time", "start_torque_peak"], ["speed_mean"])
ELSEWHERE = Stage(_share, DESIGN, ["start_share"], ["speed_mean"])
MARGIN = Stage(_margin, CASE, ["starting_margin"], ["reduced"])
STARTED = frozenset([*START.gives, *ELSEWHERE.gives, *MARGIN.gives])
