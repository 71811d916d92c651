"""The kinds of drive and of load. The kernels know each by a code of the same name."""

from enum import Enum, auto


class DriveKind(Enum):
    """Its name in a study, and what it takes for granted."""

    CONSTANT_SPEED = "constant-speed", "a constant speed"
    CONSTANT_TORQUE = "constant-torque", "a constant torque"
    LINE = "linear", "the straight line through its no-load and rated points"
    KLOSS = "kloss", "Kloss's curve through its rated point and its breakdown torque"

    def __init__(self, key: str, law: str) -> None:
        self.key, self.law = key, law
        self.ideal = key.startswith("constant")  # named in place of a motor, and has no rating
        self.holds_speed = key == "constant-speed"  # so no flywheel changes anything
        self.curved = key == "kloss"  # through the breakdown point, which it therefore needs


IDEAL_DRIVES = {kind.key: kind for kind in DriveKind if kind.ideal}
CHARACTERISTICS = {kind.key: kind for kind in DriveKind if not kind.ideal}


class LoadKind(Enum):
    CUTTING = auto()
    FORCE = auto()
    TORQUE = auto()
    SLIDE_DRAG = auto()
    SPIN_DRAG = auto()
    SPRING = auto()
    TABULATED_INERTIA = auto()  # of a machine given in reduced form

    @property
    def follows_travel(self) -> bool:
        """Whether it acts on one stroke of its link, with a table against travel, not angle."""
        return self is LoadKind.CUTTING
