"""The kinds of drive and of load. The kernels know each load by a code of the same name."""

from enum import Enum, auto


class DriveKind(Enum):
    """Its name in a study, and what it takes for granted."""

    CONSTANT_SPEED = "constant-speed", "a constant speed"
    CONSTANT_TORQUE = "constant-torque", "a constant torque"
    LINE = "linear", "the straight line through its no-load and rated points"
    KLOSS = "kloss", "Kloss's curve through its rated point and its breakdown torque"
    DYNAMIC = "dynamic", "Kloss's curve in the steady state, and lags as the rotor's flux does"

    def __init__(self, key: str, law: str) -> None:
        self.key, self.law = key, law

    @property
    def ideal(self) -> bool:
        """Whether it is named in place of a motor, and has no rating."""
        return self in (DriveKind.CONSTANT_SPEED, DriveKind.CONSTANT_TORQUE)

    @property
    def holds_speed(self) -> bool:
        return self is DriveKind.CONSTANT_SPEED

    @property
    def lags(self) -> bool:
        return self is DriveKind.DYNAMIC

    @property
    def curved(self) -> bool:
        """Whether it passes through the breakdown point, which it then needs."""
        return self in (DriveKind.KLOSS, DriveKind.DYNAMIC)


IDEAL_DRIVES = {kind.key: kind for kind in DriveKind if kind.ideal}
CHARACTERISTICS = {kind.key: kind for kind in DriveKind if not kind.ideal}


class LoadKind(Enum):
    GUIDED = auto()  # a process, a cut or a liquid, along a guide
    DIRECTED = auto()  # a process along a fixed direction
    ROCKING = auto()  # a process on an arc or an angle
    GAS = auto()
    INDICATED = auto()  # a pressure against crank angle
    FORCE = auto()
    TORQUE = auto()
    SLIDE_DRAG = auto()
    SPIN_DRAG = auto()
    SPRING = auto()
    TABULATED_INERTIA = auto()  # of a machine given in reduced form

    @property
    def follows_travel(self) -> bool:
        """Whether it goes by where its link is and which way that moves, not by crank angle."""
        return self in (LoadKind.GUIDED, LoadKind.DIRECTED, LoadKind.ROCKING, LoadKind.GAS)
