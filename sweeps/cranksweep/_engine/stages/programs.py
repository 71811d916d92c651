"""Arithmetic on curves, compiled to the kernels' instructions."""

import functools
from collections.abc import Sequence

from cranksweep._engine.compiled.machine import Machine
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.formulas import OVER_TIME
from cranksweep._study.schema.metric_terms import is_curve, variable_of
from cranksweep._study.schema.parts import OF_DESIGN, ONE, ZERO
from cranksweep_kernels.curves import program, program_inputs, sampling
from cranksweep_kernels.joint_forces.records import SHAKING_FORCE, SHAKING_MOMENT
from cranksweep_kernels.mechanism.records import PAIRS

EFFICIENCY = Expression(f"{OF_DESIGN}efficiency")
_RATIO = Expression(f"{OF_DESIGN}ratio")
_HIGHEST_POWER = 8  # that is multiplied out, and so holds for a negative base

# A curve of the links, and the row of a link or a point that it is, or is the rate of.
_PLACES = {"point_x": sampling.X, "point_y": sampling.Y, "slide_position": sampling.SLIDE}
_RATES = {
    ("point_velocity_x", "point_acceleration_x"): (sampling.D_X, sampling.DD_X),
    ("point_velocity_y", "point_acceleration_y"): (sampling.D_Y, sampling.DD_Y),
    ("link_speed", "link_acceleration"): (sampling.D_ANGLE, sampling.DD_ANGLE),
    ("slide_velocity", "slide_acceleration"): (sampling.D_SLIDE, sampling.DD_SLIDE),
}
_SHAKING = {
    "shaking_force_x": (SHAKING_FORCE, 0),
    "shaking_force_y": (SHAKING_FORCE, 1),
    "shaking_moment": (SHAKING_MOMENT, 0),
}
_COMPONENTS = {"joint_force_x": 0, "joint_force_y": 1, "slide_force": 0, "slide_moment": 1}


class Program:
    """For reductions that share a window. A step that several have in common is done once."""

    def __init__(self, machine: Machine, reductions: Sequence[Expression]) -> None:
        self._machine, self.reductions = machine, reductions
        self.window = reductions[0].operands[1:]
        self.steps: dict[tuple[int, int, int], int] = {}  # each with its place
        self.numbers: list[Expression] = []  # that it needs of each design
        self.sources = [self._source(reduction) for reduction in reductions]
        over_time = any(reduction.head in OVER_TIME for reduction in reductions)
        self.clock = [self._motion("slowness")] if over_time else []

    def uses(self, *codes: int) -> bool:
        return any(code in codes for code, _, _ in self.steps)

    @property
    def reads_friction(self) -> bool:
        return (program.REDUCED, program_inputs.FRICTION, 0) in self.steps

    @functools.cached_property
    def sums_throws(self) -> bool:
        extras = PAIRS * (len(self._machine.study.groups) + 1)
        shakes = any(code == program.PAIR and pair >= extras for code, pair, _ in self.steps)
        return shakes or self.uses(program.REDUCED)

    def _source(self, reduction: Expression) -> int:
        curve = self._compiled(reduction.operands[0])
        curve = self._do("*", curve, curve) if reduction.head == "rms" else curve
        return (
            self._do("*", curve, self._motion("slowness")) if reduction.head in OVER_TIME else curve
        )

    def _step(self, code: int, first: int, second: int = 0) -> int:
        return self.steps.setdefault((code, first, second), len(self.steps))

    def _do(self, name: str, *operands: int) -> int:
        return self._step(program.CODES[name], *operands)

    def _motion(self, name: str) -> int:
        return self._step(program.MOTION, program_inputs.MOTION_ROWS.index(name))

    def _compiled(self, expression: Expression) -> int:
        if not is_curve(expression):
            self.numbers += [] if expression in self.numbers else [expression]
            return self._step(program.NUMBER, 2 + self.numbers.index(expression))
        if not expression.operands:
            variable, label = variable_of(expression)
            assert variable is not None
            return self._curve(variable.name, label)
        base, exponent = expression.operands[0], expression.operands[-1]
        times = exponent.evaluate({}) if expression.head == "^" and not exponent.names else 0
        if abs(times) in range(1, _HIGHEST_POWER + 1):
            factors = [self._compiled(base)] * int(abs(times))
            product = functools.reduce(functools.partial(self._do, "*"), factors)
            return product if times > 0 else self._do("/", self._compiled(ONE), product)
        return self._do(str(expression.head), *map(self._compiled, expression.operands))

    def _curve(self, name: str, label: str) -> int:
        study = self._machine.study
        if name in ("speed", "acceleration", "time", "coupling_torque"):
            return self._motion(name.removesuffix("_torque"))
        if name == "motor_torque":
            return self._at_motor(self._motion("torque"))
        if name in ("inertia", "load_torque", "input_torque"):
            return self._reduced(name)
        if name in _SHAKING:
            extra, component = _SHAKING[name]
            return self._step(program.PAIR, PAIRS * (len(study.groups) + 1) + extra, component)
        if name == "slide_arm":
            return self._do(
                "/", self._curve("slide_moment", label), self._curve("slide_force", label)
            )
        if name in _COMPONENTS:
            pairs = study.variables.joints if name.startswith("joint") else study.variables.slides
            return self._step(
                program.PAIR, PAIRS * pairs[label][0] + pairs[label][1], _COMPONENTS[name]
            )
        return self._of_links(name, label)

    def _of_links(self, name: str, label: str) -> int:
        machine = self._machine
        if name == "link_angle":
            return self._step(program.LINK_ANGLE, machine.index[label])
        if name.startswith("point"):
            row = functools.partial(
                self._step, program.POINT, list(machine.study.points).index(label)
            )
        else:
            row = functools.partial(self._step, program.LINK, machine.index[label])
        if name in _PLACES:
            return row(_PLACES[name])
        (velocity, _), (d, dd) = next(item for item in _RATES.items() if name in item[0])
        speed = self._motion("speed")
        if name == velocity:
            return self._do("*", row(d), speed)
        inward = self._do("*", row(dd), self._do("*", speed, speed))
        return self._do("+", inward, self._do("*", row(d), self._motion("acceleration")))

    def _at_motor(self, torque: int) -> int:
        """Losses take from a torque that brakes, and add to one that drives."""
        braking = Expression("/", (EFFICIENCY, _RATIO))
        more = Expression(
            "-", (Expression("/", (ONE, Expression("*", (EFFICIENCY, _RATIO)))), braking)
        )
        driving = self._do("greatest", torque, self._compiled(ZERO))
        return self._do(
            "+",
            self._do("*", torque, self._compiled(braking)),
            self._do("*", driving, self._compiled(more)),
        )

    def _reduced(self, name: str) -> int:
        def row(own: str) -> int:
            return self._step(program.REDUCED, sampling.REDUCED.index(own))

        if name == "inertia":
            return row(name)
        study, square = self._machine.study, row("quadratic")
        if name == "input_torque":
            square = self._do(
                "+", square, self._do("*", row("d_inertia"), self._compiled(Expression(0.5)))
            )
        speed = self._compiled(study.crank.speed)
        drag = self._do("*", speed, self._do("+", row("linear"), self._do("*", speed, square)))
        torque = self._do("+", row("load"), drag)
        if name == "input_torque" and study.friction:
            return self._do("+", torque, self._step(program.REDUCED, program_inputs.FRICTION))
        return torque
