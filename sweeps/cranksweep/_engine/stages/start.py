"""Find the run-up from rest, as `[start]` describes it."""

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.drives import crank_torque
from cranksweep._engine.compiled.memory import padded
from cranksweep._engine.compiled.plan import CASE, DESIGN
from cranksweep._engine.stages.motion import has_states, kind_of, marches
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.simd.structs import fields_of
from cranksweep_kernels.transient.run_up import RunUp, find_run_ups

# A run-up ends at this share of the periodic mean speed. It defines `start_time`, and is tuned: the
# speed nears its mean only gradually, so a share nearer 1 makes the time ill-conditioned.
RUN_UP = 0.95

# The worst start is sought at so many angles in a turn, and then on so many grids about the worst
# so far, each so many times finer. Tuned: more find a narrower peak, and each angle costs a run-up.
_ANGLES_TRIED, _ZOOMS, _ZOOM = 36, 6, 5
_AROUND = np.r_[1 - _ZOOM : 0, 1:_ZOOM] / _ZOOM  # the next grid, in spacings of the last
# The humps of the peak torque on which the search closes in. Tuned: more find one whose top the
# first angles missed by more, and each costs as many run-ups as the search for the slowest.
_HUMPS = 3
_LOST_ERROR = 1.0  # of a run-up whose march failed. Derived: nothing is known of its time.


def as_started(designs: Designs, at_rest: bool = False) -> Designs:
    """Return the same designs with the parameters that `[start] set` gives them."""
    start, depth = designs.cases.start, designs.cases.geometries.depth
    if start is None and not at_rest:
        return designs
    if start is not None:  # whose flywheel is NaN or zero
        designs = Designs(
            start.cases, designs.case, designs.flywheel + start.flywheel[designs.case]
        )
    return designs.reduced_anew(depth, True, at_rest, "start")


def _run_up_from(designs: Designs, angles: Floats, targets: Floats, peaks: bool = False) -> Results:
    """Run up from `angles[design, try]` (rad) to the speeds `targets[design]` (rad/s), and return
    the fields of `RunUp` as [design, try]. An angle of NaN means that of the largest load at rest.

    A run-up that is too long to follow, in cycles or in periods of the coupling, is found without
    the drive's own states, unless they have already made it longer. Its `given_up` is then a
    number. One that was `lost` has no time, and nothing stands in for it.
    """
    each, machine = np.arange(len(angles)).repeat(angles.shape[1]), designs.cases.machine
    wanted = np.array([angles.ravel() % machine.cycle, targets[each]])
    found = _march(designs[each], wanted, peaks, False)
    if has_states(designs) and (long := np.flatnonzero(found["given_up"] >= 0)).size:
        plain = _march(designs[each[long]], wanted.take(long, 1), peaks, True)
        found["time"][long] = np.where(
            found["given_up"][long] < plain["time"], plain["time"], np.nan
        )
        for name in "error", "lost":
            found[name][long] = np.fmax(found[name][long], plain[name])
        if not machine.study.coupling.elastic:
            found["torque_peak"][long] = plain["torque_peak"] + 0 * found["time"][long]
    return {name: values.reshape(angles.shape) for name, values in found.items()}


def _march(designs: Designs, wanted: Floats, peaks: bool, plain: bool) -> Results:
    count, cases = designs.case.size, designs.cases
    found = np.full((len(fields_of(RunUp)), padded(count)), np.nan)
    work = cases.machine.memory.run_up
    for given in () if kind_of(designs).ideal else marches(designs, False, plain=plain):
        if find_run_ups(*given, cases.geometries.tolerance, wanted, peaks, work, found):
            break
    return dict(zip(fields_of(RunUp), found[:, :count], strict=True))


def _all_round(designs: Designs, targets: Floats, peaks: bool = False) -> Results:
    """Run up from the angle of the largest load at rest, and from even angles over the cycle."""
    angles = np.r_[np.nan, designs.cases.machine.even_angles(_ANGLES_TRIED)]
    return _run_up_from(designs, np.tile(angles, (targets.size, 1)), targets, peaks)


def _worst_try(found: Results, name: str) -> Results:
    """Return each design's try with the greatest `name`, where NaN is the greatest of all."""
    worst = found[name].argmax(1)[:, None]
    return {key: np.take_along_axis(values, worst, 1)[:, 0] for key, values in found.items()}


def _closed_in(designs: Designs, targets: Floats, worst: Results, name: str) -> Results:
    """Seek a try with a still greater `name` about each `worst` one, on ever finer grids."""
    spacing = 2 * np.pi / _ANGLES_TRIED
    for zoom in range(_ZOOMS):
        if not (going := np.flatnonzero(np.isfinite(worst[name]))).size:
            break
        around = worst["angle"][going, None] + spacing / _ZOOM**zoom * _AROUND
        found = _run_up_from(designs[going], around, targets[going], name == "torque_peak")
        near = _worst_try(found, name)
        worse = ~(near[name] <= worst[name][going])
        for key, values in worst.items():
            values[going[worse]] = near[key][worse]
    return worst


def _hardest(designs: Designs, targets: Floats, all_round: Results) -> Results:
    """Return each design's try with the greatest peak torque. Against the starting angle that has
    several humps of much the same height, so the search closes in on the highest few.
    """
    peaks = np.nan_to_num(all_round["torque_peak"], nan=np.inf)
    even = peaks[:, 1:]  # a view, in which all but the tops of the humps are struck out
    even[(even < np.roll(even, 1, 1)) | (even < np.roll(even, -1, 1))] = -np.inf
    tops = np.argsort(-peaks, 1, kind="stable")[:, :_HUMPS]
    each = np.arange(targets.size).repeat(_HUMPS)
    tries = {key: values[each, tops.ravel()] for key, values in all_round.items()}
    found = _closed_in(designs[each], targets[each], tries, "torque_peak")
    return _worst_try({key: v.reshape(tops.shape) for key, v in found.items()}, "torque_peak")


def _slowest(designs: Designs, targets: Floats, all_round: Results) -> Results:
    """Return a try from which each design fails, or else its slowest."""
    return _closed_in(designs, targets, _worst_try(all_round, "time"), "time")


def start_angles(designs: Designs, targets: Floats) -> Floats:
    """Return the study's starting angle (rad) for each design from `as_started`, or else that of
    its slowest start.
    """
    if designs.cases.machine.study.start.angle is not None:
        return designs.drive("start_angle") % designs.cases.machine.cycle
    return _slowest(designs, targets, _all_round(designs, targets))["angle"]


def _run_up(designs: Designs) -> Results:
    """Find the run-up's time and peak torque, each from its own worst angle if the study names
    none. Both are NaN for an ideal drive or a failure.
    """
    targets, peaks = RUN_UP * designs.found["speed_mean"], "start_torque_peak" in designs.wanted
    started = as_started(designs)
    if started.cases.machine.study.start.angle is not None:
        found = _run_up_from(started, start_angles(started, targets)[:, None], targets, peaks)
        slowest = hardest = _worst_try(found, "time")
    else:
        found = _all_round(started, targets, peaks)
        slowest = _slowest(started, targets, found)
        hardest = _hardest(started, targets, found) if peaks else slowest
    lost, given_up, error = (np.fmax(slowest[n], hardest[n]) for n in ("lost", "given_up", "error"))
    return {
        "start_time": slowest["time"],
        "start_torque_peak": hardest["torque_peak"] + 0 * slowest["time"],
        "start_simplified": 1.0 * (given_up >= 0),
        "error": np.fmax(error, _LOST_ERROR * lost),
    }


def _share(designs: Designs) -> Results:
    """Find the share of the angles tried all round from which each design starts."""
    times = _all_round(as_started(designs), RUN_UP * designs.found["speed_mean"])["time"]
    return {"start_share": np.isfinite(times).mean(axis=1)}


def _margin(bare: Designs) -> Results:
    """Find the drive's starting torque over the largest load at rest, for each case."""
    started, at_rest = as_started(bare, at_rest=True), np.zeros((bare.case.size, 1))
    cases = started.cases
    torque = crank_torque(cases.machine, cases.drives, started.drive_index, at_rest, True)[0, :, 0]
    torque *= started.drive("gear_efficiency")
    return {"starting_margin": torque / np.maximum(started.summary("load_at_rest"), 0.0)}


# `start_simplified` is 1 where the run-up was too long to follow with the drive's own states, and
# the error estimate leaves out what they would change.
START = Stage(
    _run_up, DESIGN, ["start_time", "start_torque_peak", "start_simplified"], ["speed_mean"]
)
SHARE = Stage(_share, DESIGN, ["start_share"], ["speed_mean"])
MARGIN = Stage(_margin, CASE, ["starting_margin"], ["reduced"])
STARTED = frozenset([*START.gives, *SHARE.gives, *MARGIN.gives])
