"""A slider and a box for each value that can be changed, and the choice of motor."""

import math
from collections.abc import Callable
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import Slider, TextInput

from cranksweep._errors import InputError
from cranksweep._explorer.parts import choice
from cranksweep._explorer.subject import Knob, Subject
from cranksweep._study.quantities.expression import parse, parse_as
from cranksweep._study.schema.parts import MOTOR
from cranksweep._study.schema.study import Study


class Controls:
    """`moved` is called as a slider moves, and `settled` when a change is complete."""

    def __init__(
        self,
        subject: Subject,
        moved: Callable[[], None],
        settled: Callable[[], None],
        refuse: Callable[[str], None],
    ) -> None:
        self.settings = dict(subject.settings)
        self._subject, self._moved, self._settled, self._refuse = subject, moved, settled, refuse
        self._showing = False  # whether a widget is changed by the program
        self._own_motor = subject.first.study.drive.motors[0].name
        self._motor = choice("motor", "motor", subject.motors, self._own_motor, self._choose_motor)
        self._widgets = {name: self._pair(knob) for name, knob in subject.knobs.items()}
        pairs = (row(*pair, sizing_mode="stretch_width") for pair in self._widgets.values())
        self.layout = column(*pairs, self._motor, sizing_mode="stretch_width")

    def _pair(self, knob: Knob) -> tuple[Any, Any]:
        low, high = knob.low * knob.factor, knob.high * knob.factor
        step = 10 ** math.floor(math.log10((high - low) / 100))
        ends = {
            "start": step * math.floor(low / step + 1e-9),
            "end": step * math.ceil(high / step - 1e-9),
        }
        slider = Slider(
            name=f"slider {knob.name}",
            title=knob.label,
            value=low,
            step=step,
            show_value=False,
            **ends,
        )
        slider.update(sizing_mode="stretch_width", margin=(2, 10, 2, 8))
        box = TextInput(
            name=f"box {knob.name}",
            width=92,
            align="end",
            margin=(2, 5),
            css_classes=[f"box-{knob.name}"],
        )
        slider.css_classes = [f"slider-{knob.name}"]
        slider.on_change("value", lambda attr, old, new: self._slide(knob, new))
        slider.on_change("value_throttled", lambda attr, old, new: self._settled())
        box.on_change("value", lambda attr, old, new: self._type(knob, new))
        return slider, box

    def _slide(self, knob: Knob, shown: float) -> None:
        if not self._showing:
            self.settings[knob.name] = knob.in_si(shown)
            self._moved()

    def _type(self, knob: Knob, text: str) -> None:
        """A bare number is in the unit shown."""
        if self._showing:
            return
        try:
            if (written := parse(text, {})).bare:
                self.settings[knob.name] = knob.in_si(written.evaluate({}))
            else:
                fitted = written if knob.dimension is None else parse_as(text, knob.dimension)
                self.settings[knob.name] = float(fitted.evaluate({}))
        except InputError as error:
            self._refuse(f"{knob.name}: {error}")
        else:
            self._settled()

    def _choose_motor(self) -> None:
        if not self._showing:
            self.settings[MOTOR] = self._motor.value
            if self._motor.value == self._own_motor and MOTOR not in self._subject.settings:
                del self.settings[MOTOR]  # which may be written out in the study
            self._settled()

    def show(self, study: Study, dragging: bool) -> None:
        """The values of this design, those that follow others too."""
        self._showing = True
        try:
            self._motor.value = study.drive.motors[0].name
            for name, (slider, box) in self._widgets.items():
                knob = self._subject.knobs[name]
                value = float(f"{knob.value_in(study) * knob.factor:.7g}")
                box.value = f"{value:.7g}"
                if math.isfinite(value) and not (dragging and name in self.settings):
                    slider.update(
                        start=min(slider.start, value), end=max(slider.end, value), value=value
                    )
        finally:
            self._showing = False
