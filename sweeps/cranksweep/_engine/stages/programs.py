"""Compile arithmetic on curves to the kernels' instructions."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cranksweep._engine.compiled.machine import Machine
from cranksweep._engine.stages.curve_formulas import FORMULAS, Input
from cranksweep._engine.stages.forces import pairs_by
from cranksweep._glossary import CURVES
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.formulas import OVER_TIME
from cranksweep._study.schema.metric_terms import is_curve, variable_of
from cranksweep._study.schema.parts import OF_DESIGN, ONE, ZERO
from cranksweep_kernels.curves import enclosures, program, program_inputs, sampling
from cranksweep_kernels.mechanism.records import PAIRS

WINDOW_ROWS = 2  # Derived: the kernel reads the window's two ends before a design's other numbers.
# Whole powers up to this are multiplied out, and so hold for a negative base. Tuned: each factor
# costs one more instruction.
_HIGHEST_POWER = 8
_FRICTION = program.REDUCED, program_inputs.FRICTION, 0  # the step that reads its torque


def _arithmetic(name: str, order: int = 1) -> "Callable[[_Term, _Term | float], _Term]":
    def method(own: "_Term", other: "_Term | float") -> "_Term":
        value = other.value if isinstance(other, _Term) else Expression(other)
        return own.program.term(name, *(own.value, value)[::order])

    return method


@dataclass(frozen=True)
class _Term:
    """A term is a value in a curve's formula: a step of the program, or a number of the design."""

    program: "Program"
    value: int | Expression

    __add__, __sub__, __mul__, __truediv__ = map(_arithmetic, "+-*/")
    __rmul__, __rtruediv__ = _arithmetic("*", -1), _arithmetic("/", -1)

    def __abs__(self) -> "_Term":
        return self.program.term("abs", self.value)


class Program:
    """A program computes the curves of reductions that share a window. A step that several of them
    need is done once, which is common subexpression elimination.
    """

    def __init__(self, machine: Machine, reductions: Sequence[Expression]) -> None:
        self._machine, self.reductions = machine, reductions
        self.window = reductions[0].operands[1:]
        self.steps: dict[tuple[int, int, int], int] = {}  # each with its place
        self.numbers: list[Expression] = []  # that it needs of each design
        self.sources = [self._source(reduction) for reduction in reductions]
        over_time = any(reduction.head in OVER_TIME for reduction in reductions)
        self.time_sources = [self._motion("slowness")] if over_time else []  # dt / d(angle)

    def uses(self, *codes: int) -> bool:
        return any(code in codes for code, _, _ in self.steps)

    @property
    def reads_friction(self) -> bool:
        return _FRICTION in self.steps

    @functools.cached_property
    def sums_throws(self) -> bool:
        extras = PAIRS * (len(self._machine.study.groups) + 1)
        shakes = any(code == program.PAIR and pair >= extras for code, pair, _ in self.steps)
        return shakes or self.uses(program.REDUCED)

    def roughness(self) -> tuple[list[bool], list[bool]]:
        """Tell of each step whether it may make a kink, a pole or a quick oscillation of smooth
        curves, and whether its own curve may have one. Friction puts kinks into the forces.
        """
        steps, roughens, rough = list(self.steps), [], list[bool]()
        for code, first, second in steps:
            if code in program.CODES.values():
                by_number = code == program.CODES["/"] and steps[second][0] == program.NUMBER
                roughens.append(code in enclosures.ROUGHENING and not by_number)
                rough.append(roughens[-1] or rough[first] or rough[second])
            else:
                rubs = code == program.PAIR or (code, first) == _FRICTION[:2]
                roughens.append(False)
                rough.append(rubs and bool(self._machine.study.friction))
        return roughens, rough

    def _source(self, reduction: Expression) -> int:
        curve = self._compiled(reduction.operands[0])
        curve = self._do("*", curve, curve) if reduction.head == "rms" else curve
        return (
            self._do("*", curve, self._motion("slowness")) if reduction.head in OVER_TIME else curve
        )

    def _step(self, code: int, first: int, second: int = 0) -> int:
        return self.steps.setdefault((code, first, second), len(self.steps))

    def _do(self, name: str, *operands: int) -> int:
        return self._step(program.CODES[name], operands[0], operands[-1])

    def _motion(self, name: str) -> int:
        return self._step(program.MOTION, program_inputs.MOTION_ROWS.index(name))

    def _compiled(self, expression: Expression) -> int:
        if not is_curve(expression):
            self.numbers += [] if expression in self.numbers else [expression]
            return self._step(program.NUMBER, WINDOW_ROWS + self.numbers.index(expression))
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
        term: _Term = FORMULAS[name](functools.partial(self._read, CURVES[name].by[0], label))
        return self._place(term.value)

    def term(self, name: str, *operands: int | Expression) -> _Term:
        """Apply an operation. On numbers alone it is done once for a design, not at each node."""
        numbers = tuple(one for one in operands if isinstance(one, Expression))
        if len(numbers) == len(operands):
            return _Term(self, Expression(name, numbers))
        if name == "+" and operands[1] == ZERO:
            return _Term(self, operands[0])
        return _Term(self, self._do(name, *map(self._place, operands)))

    def _place(self, value: int | Expression) -> int:
        return self._compiled(value) if isinstance(value, Expression) else value

    def _read(self, dimension: str, label: str, kind: Input, key: Any) -> _Term:
        return _Term(self, self._input(dimension, label, kind, key))

    def _input(self, dimension: str, label: str, kind: Input, key: Any) -> int | Expression:
        machine, study = self._machine, self._machine.study
        match kind:
            case Input.DESIGN:
                return study.crank.speed if key == "speed" else Expression(f"{OF_DESIGN}{key}")
            case Input.MOTION:
                return self._motion(key)
            case Input.REDUCED if key == "friction":
                return self._step(*_FRICTION) if study.friction else ZERO
            case Input.REDUCED:
                return self._step(program.REDUCED, sampling.REDUCED.index(key))
            case Input.POSE if dimension == "point":
                return self._step(program.POINT, list(study.points).index(label), key)
            case Input.POSE:
                return self._step(program.LINK, machine.index[label], key)
            case Input.ANGLE:
                return self._step(program.LINK_ANGLE, machine.index[label])
            case Input.PAIR:
                return self._step(program.PAIR, pairs_by(study, dimension)[label], key)
            case Input.FRAME:
                return self._step(program.PAIR, PAIRS * (len(study.groups) + 1) + key[0], key[1])
