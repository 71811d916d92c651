"""Every built-in result variable. A study's `Variables` say which of them it has."""

from enum import Enum, Flag, auto
from typing import NamedTuple


class Aspect(Flag):
    """The parts of a study that a value can belong to and a result can depend on."""

    SHAPE = auto()
    MASS = auto()
    LOAD = auto()
    SPEED = auto()
    DRIVE = auto()
    FLYWHEEL = auto()
    COUPLING = auto()
    LIMITS = auto()
    WHEEL = auto()
    START = auto()
    METRICS = auto()

    MECHANISM = SHAPE | MASS | LOAD | SPEED
    MOTION = MECHANISM | DRIVE | FLYWHEEL
    SIZING = MECHANISM | DRIVE | COUPLING | LIMITS | START | METRICS
    DESIGN = MOTION | SIZING


class Trend(Enum):
    """What a metric does as the flywheel grows, which tells the search where to look."""

    FALLS = auto()
    RISES = auto()
    ERRATIC = auto()


class Needs(Enum):
    """What a study must have for a variable to have a value."""

    NOTHING = auto()
    OUTPUT = auto()  # a link whose travel is measured
    LINKS = auto()  # without which the variable does not even exist
    MOTOR = auto()
    RATINGS = auto()  # of the coupling
    STIFFNESS = auto()
    FRICTION = auto()  # without which it is zero
    PLANES = auto()


class Group(Enum):
    """The heading under which `analyze` lists a metric, in this order."""

    OWN = "The study's own"
    MECHANISM = "Mechanism and load"
    SPEED = "Speed"
    MOTOR = "Motor"
    COUPLING = "Coupling"
    START = "Start"
    FLYWHEEL = "Flywheel"
    FORCES = "Forces"
    SOLUTION = "Solution"


class Variable(NamedTuple):
    name: str
    units: str  # as UDUNITS spells them
    long_name: str
    depends: Aspect
    shown_in: str = ""  # the unit for people, if not `units`
    by: tuple[str, ...] = ()  # its dimensions beyond the swept ones
    trend: Trend = Trend.ERRATIC
    optional: bool = False  # sweeps compute it only when `[store]` or `[limits]` asks
    yields: bool = False  # a swept parameter may take its name, and it gains an underscore
    dtype: str = "f8"
    needs: Needs = Needs.NOTHING
    worst_when_least: bool = False  # of its duties, unless a limit or a query says otherwise
    signed: bool = False  # whether it can be negative
    needs_run_up: bool = False  # which costs more, the heavier the wheel is
    of_coupling: bool = False  # so that only a wheel on the crank is sure to ease it
    by_harmonics: bool = False  # so that it changes sharply where the coupling meets one
    of_unevenness: bool = False  # of the speed, so that it means nothing where that is held
    is_least: bool = False  # the least that will do, so that text rounds it up
    own: bool = False  # one of `[metrics]`
    ignores_loads: bool = False  # though `depends` has them, as it has for every reduction
    group: Group = Group.OWN

    @property
    def key(self) -> str:
        """Its name within the engine, whose other results a user's name must not replace."""
        return f"metrics.{self.name}" if self.own else self.name

    @property
    def is_metric(self) -> bool:
        return self.dtype == "f8" and "angle" not in self.by


_SHAPE, _MECHANISM, _MOTION = Aspect.SHAPE, Aspect.MECHANISM, Aspect.MOTION
_INERTIA = Aspect.SHAPE | Aspect.MASS
_COUPLED = Aspect.MOTION | Aspect.COUPLING
_STARTED = Aspect.MOTION | Aspect.START
_FALLS, _RISES = Trend.FALLS, Trend.RISES
_OUTPUT, _LINKS, _STIFFNESS = Needs.OUTPUT, Needs.LINKS, Needs.STIFFNESS

# fmt: off
_VERDICTS = (
    Variable("status", "1", "what became of the design", Aspect.DESIGN, dtype="i1"),
    Variable("feasible", "1", "runs, and is inside every limit", Aspect.DESIGN, dtype="?"),
    Variable("failed_limits", "1", "the limits that it breaks, as bits", Aspect.DESIGN,
             yields=True, dtype="u4"),
)


def _under(group: Group, *variables: Variable) -> list[Variable]:
    return [variable._replace(group=group) for variable in variables]


_METRICS = _under(
    Group.MECHANISM,
    Variable("stroke", "m", "travel of the output link", _SHAPE, "mm", needs=_OUTPUT),
    Variable("time_ratio", "1", "slow stroke over quick stroke", _SHAPE, needs=_OUTPUT),
    Variable("transmission_angle_min", "rad", "least transmission angle", _SHAPE, "deg",
             needs=_OUTPUT, worst_when_least=True),
    Variable("inertia_mean", "kg m2", "mean reduced inertia of the mechanism", _INERTIA),
    Variable("load_torque_peak", "N m", "peak load torque", _MECHANISM),
    Variable("input_torque_peak", "N m", "peak input torque at constant speed", _MECHANISM),
    Variable("input_torque_mean", "N m", "mean input torque", _MECHANISM, signed=True),
    Variable("energy_swing", "J", "energy swing at constant speed", _MECHANISM),
) + _under(
    Group.SPEED,
    Variable("speed_min", "rad s-1", "lowest crank speed", _MOTION, "rpm", trend=_RISES,
             worst_when_least=True, of_unevenness=True),
    Variable("speed_max", "rad s-1", "highest crank speed", _MOTION, "rpm", trend=_FALLS,
             of_unevenness=True),
    Variable("speed_mean", "rad s-1", "mean crank speed", _MOTION, "rpm"),
    Variable("fluctuation", "1", "coefficient of speed fluctuation", _MOTION, "%", trend=_FALLS,
             of_unevenness=True),
    Variable("acceleration_peak", "rad s-2", "peak crank acceleration", _MOTION, trend=_FALLS,
             of_unevenness=True),
) + _under(
    Group.MOTOR,
    Variable("motor_torque_peak", "N m", "peak motor torque", _MOTION, trend=_FALLS),
    Variable("motor_torque_rms", "N m", "RMS motor torque", _MOTION, trend=_FALLS),
    Variable("motor_load", "1", "RMS over rated motor torque", _MOTION, "%", trend=_FALLS),
) + _under(
    Group.COUPLING,
    Variable("coupling_torque_peak", "N m", "peak coupling torque", _MOTION, trend=_FALLS,
             of_coupling=True),
    Variable("coupling_torque_range", "N m", "range of the coupling torque", _MOTION, trend=_FALLS,
             of_coupling=True),
    Variable("coupling_torque_min", "N m", "least coupling torque", _MOTION, trend=_RISES,
             yields=True, worst_when_least=True, signed=True, of_coupling=True),
) + _under(
    Group.MOTOR,
    Variable("power_mean", "W", "mean power at the motor's shaft", _MOTION, yields=True,
             signed=True),
    Variable("friction_power", "W", "mean power lost in pins and slides", _MOTION, optional=True,
             yields=True, needs=Needs.FRICTION),
) + _under(
    Group.START,
    Variable("start_time", "s", "run-up time from rest", _STARTED, trend=_RISES, optional=True,
             needs=Needs.MOTOR, needs_run_up=True),
    Variable("start_torque_peak", "N m", "peak coupling torque during the run-up", _STARTED,
             optional=True, yields=True, needs=Needs.MOTOR, needs_run_up=True),
) + _under(
    Group.COUPLING,
    Variable("coupling_safety_factor", "1", "coupling's safety against fatigue", _COUPLED,
             trend=_RISES, optional=True, yields=True, needs=Needs.RATINGS, worst_when_least=True,
             of_coupling=True),
    Variable("coupling_frequency", "rad s-1", "torsional natural frequency", _COUPLED, "Hz",
             trend=_FALLS, optional=True, yields=True, needs=_STIFFNESS, of_coupling=True),
    Variable("resonance_order", "1", "nearest strong harmonic, per turn", _COUPLED, optional=True,
             yields=True, needs=_STIFFNESS, by_harmonics=True),
    Variable("resonance_margin", "1", "natural frequency's distance from that harmonic", _COUPLED,
             "%", optional=True, yields=True, needs=_STIFFNESS, worst_when_least=True,
             by_harmonics=True),
) + _under(
    Group.FLYWHEEL,
    Variable("flywheel_estimate", "kg m2", "textbook flywheel estimate", Aspect.SIZING,
             optional=True),
    Variable("flywheel_required", "kg m2", "least flywheel that meets the limits", Aspect.SIZING,
             optional=True, is_least=True),
) + _under(
    Group.FORCES,
    Variable("joint_force_peak", "N", "peak pin force", _MOTION, by=("joint",), optional=True,
             needs=_LINKS),
    Variable("shaking_force_peak", "N", "peak shaking force", _MOTION, optional=True, yields=True,
             needs=_LINKS),
    Variable("shaking_moment_peak", "N m", "peak shaking moment", _MOTION, optional=True,
             yields=True, needs=_LINKS),
    Variable("shaking_couple_peak", "N m", "peak couple of the throws' shaking forces", _MOTION,
             optional=True, yields=True, needs=Needs.PLANES),
) + _under(
    Group.SOLUTION,
    Variable("power_balance_error", "1", "crank torque from forces against that from power",
             _MOTION, optional=True, yields=True, needs=_LINKS),
    Variable("error_estimate", "1", "estimate of the largest relative error", Aspect.DESIGN,
             optional=True, yields=True),
)


def _curve(
    name: str, units: str, long_name: str, depends: Aspect, shown_in: str = "",
    by: str = "", yields: bool = False, needs: Needs = Needs.NOTHING,
) -> Variable:
    dims = (by, "angle") if by else ("angle",)
    return Variable(name, units, long_name, depends, shown_in, dims, optional=True, yields=yields,
                    needs=_LINKS if by else needs, signed=True)


_CURVES = (
    _curve("inertia", "kg m2", "reduced inertia of the mechanism", _INERTIA),
    _curve("load_torque", "N m", "torque that holds weights and loads", _MECHANISM),
    _curve("input_torque", "N m", "balancing torque at constant speed", _MECHANISM),
    _curve("speed", "rad s-1", "crank speed", _MOTION, "rpm"),
    _curve("acceleration", "rad s-2", "crank acceleration", _MOTION),
    _curve("time", "s", "time since angle 0", _MOTION),
    _curve("motor_torque", "N m", "motor torque", _MOTION),
    _curve("coupling_torque", "N m", "coupling torque", _MOTION),
    _curve("point_x", "m", "x of a point", _SHAPE, "mm", "point"),
    _curve("point_y", "m", "y of a point", _SHAPE, "mm", "point"),
    _curve("point_velocity_x", "m s-1", "x velocity of a point", _MOTION, by="point"),
    _curve("point_velocity_y", "m s-1", "y velocity of a point", _MOTION, by="point"),
    _curve("point_acceleration_x", "m s-2", "x acceleration of a point", _MOTION, by="point"),
    _curve("point_acceleration_y", "m s-2", "y acceleration of a point", _MOTION, by="point"),
    _curve("link_angle", "rad", "angle of a link", _SHAPE, "deg", "link"),
    _curve("link_speed", "rad s-1", "angular speed of a link", _MOTION, by="link"),
    _curve("link_acceleration", "rad s-2", "angular acceleration of a link", _MOTION, by="link"),
    _curve("slide_position", "m", "position along the guide", _SHAPE, "mm", "slide"),
    _curve("slide_velocity", "m s-1", "velocity along the guide", _MOTION, by="slide"),
    _curve("slide_acceleration", "m s-2", "acceleration along the guide", _MOTION, by="slide"),
    _curve("joint_force_x", "N", "x force on the later link of a pin", _MOTION, by="joint"),
    _curve("joint_force_y", "N", "y force on the later link of a pin", _MOTION, by="joint"),
    _curve("slide_force", "N", "guide's force on a sliding link", _MOTION, by="slide"),
    _curve("slide_moment", "N m", "guide's moment on a sliding link", _MOTION, by="slide"),
    _curve("slide_arm", "m", "arm of the guide's force", _MOTION, "mm", "slide", yields=True),
    _curve("shaking_force_x", "N", "x shaking force on the frame", _MOTION, yields=True,
           needs=_LINKS),
    _curve("shaking_force_y", "N", "y shaking force on the frame", _MOTION, yields=True,
           needs=_LINKS),
    _curve("shaking_moment", "N m", "shaking moment about the crank's pivot", _MOTION, yields=True,
           needs=_LINKS),
)
# fmt: on

VERDICTS = {variable.name: variable for variable in _under(Group.SOLUTION, *_VERDICTS)}
METRICS = {variable.name: variable for variable in _METRICS}
CURVES = {variable.name: variable for variable in _CURVES}
VARIABLES = VERDICTS | METRICS | CURVES

FORCE_PEAKS = (
    "joint_force_peak",
    "shaking_force_peak",
    "shaking_moment_peak",
    "shaking_couple_peak",
)

_OF_WHEEL = (
    ("outer_diameter", "m", "outer diameter", "mm"),
    ("inner_diameter", "m", "inner diameter of the rim, or the disc's bore", "mm"),
    ("width", "m", "width", "mm"),
    ("bore", "m", "diameter of the bore", "mm"),
    ("hub_diameter", "m", "outer diameter of the hub", "mm"),
    ("web_thickness", "m", "thickness of the web", "mm"),
    ("inertia", "kg m2", "inertia", ""),
    ("mass", "kg", "mass", ""),
    ("speed", "rad s-1", "highest speed of its shaft", "rpm"),
    ("rim_speed", "m s-1", "highest speed of its edge", ""),
    ("torque", "N m", "peak torque at its hub", ""),
    ("stress", "Pa", "peak stress from rotation", "MPa"),
    ("hub_stress", "Pa", "shear at the hub from that torque", "MPa"),
    ("safety_factor", "1", "strength over the two stresses combined", ""),
)
# What `flywheel` says of the wheel to make, by the keys of its JSON.
WHEEL = {
    key: Variable(f"wheel_{key}", units, long_name, Aspect.WHEEL, shown_in)
    for key, units, long_name, shown_in in _OF_WHEEL
}

# The engine's results that are no variables are asked for with this mark. With duties, the greatest
# of each counts, or the least of these.
OF_ENGINE = "engine."
WORST_WHEN_LEAST = frozenset(f"{OF_ENGINE}{name}" for name in ("starting_margin", "start_share"))

# The attribute that marks any other result as the least that will do.
IS_LEAST = "is_least"

# A further dimension of a study that has duties. Any other may sweep a parameter of this name.
DUTY, A_DUTY = "duty", "duty that the machine must meet"
WRITTEN_IN = "written_in"  # an attribute of a swept parameter: the unit that the study gave it in

DIMENSIONS = {
    "angle": "crank angle, in its own direction of rotation",
    "point": "point",
    "link": "link",
    "slide": "sliding link",
    "joint": "pin joint",
}
