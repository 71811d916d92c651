"""One design on the bench: its controls, its drawing, its curves, its verdict and its map."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from bokeh.layouts import column, row
from bokeh.models import Button, ColumnDataSource, CustomJS, Toggle

from cranksweep._errors import CranksweepError, CranksweepWarning
from cranksweep._explorer import verdict
from cranksweep._explorer.batched_update import BatchedUpdate
from cranksweep._explorer.controls import Controls
from cranksweep._explorer.curves import Curves
from cranksweep._explorer.drawing import Drawing
from cranksweep._explorer.live_map import LiveMap, mappable
from cranksweep._explorer.parts import choice, paragraphs, text_box
from cranksweep._explorer.subject import Knob, Settings, Subject, Trial
from cranksweep._glossary import DUTY
from cranksweep._model import status
from cranksweep._model.model import Model, each_duty
from cranksweep._results.reproduce import as_written
from cranksweep._study.quantities.unit_system import showing
from cranksweep._study.schema.study import Study
from cranksweep._views.plots.skeleton import Skeleton

_SAVE = """
const {name, text} = file.data
if (!name.length) return
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([text[0]], {type: "application/octet-stream"}))
link.download = name[0]
link.click()
setTimeout(() => URL.revokeObjectURL(link.href), 60000)
"""
_NO_MAP = "A map needs two values that no duty sets. Add some to [parameters]."
_WAIT = 4  # ms, in which further moves of a slider arrive and replace this one


class Bench:
    def __init__(self, document: Any, subject: Subject) -> None:
        self._document, self._subject, self._trial = document, subject, subject.first
        self._pinned: Trial | None = None
        self._waiting = self._settling = False
        study, self._update = subject.first.study, BatchedUpdate(document)
        self._headline, self._table, self._asides = map(text_box, ("headline", "table", "asides"))
        self._controls = Controls(
            subject, self._request, lambda: self._request(settled=True), self.guard(self._refuse)
        )
        self._duty = choice(
            "duty",
            "duty of the curves",
            list(study.duties),
            next(iter(study.duties), ""),
            self.guard(self._show),
        )
        self._duty.visible = bool(study.duties)
        self._curves = Curves(study, self._update)
        self._drawing = Drawing(
            study,
            None if study.reduced else Skeleton(self._model),
            self._curves.cursors,
            self._update,
        )
        self._map = (
            LiveMap(subject, self._update, self.move, self.guard)
            if len(mappable(subject)) > 1
            else None
        )
        self._file = ColumnDataSource({"name": [], "text": [], "count": []})
        self._file.js_on_change("data", CustomJS(args={"file": self._file}, code=_SAVE))
        document.js_on_event("document_ready", self._drawing.starter)
        self.layout = self._laid_out()
        self._controls.show(study, False)
        self._show()
        if self._map:
            self._map.draw()
        self._update.send()

    def _laid_out(self) -> Any:
        pin = Toggle(
            name="pin", label="Pin", tags=[self._file, self._update.source]
        )  # held by the page
        pin.on_change("active", lambda attr, old, new: self.guard(self._pin)(new))
        study, report = (Button(name=name, label=name) for name in ("Save study", "Save report"))
        study.on_click(lambda: self.guard(self._save_study)())
        report.on_click(lambda: self.guard(self._save_report)())
        buttons = row(pin, study, report)
        left = column(
            buttons,
            self._controls.layout,
            self._duty,
            self._asides,
            width=290,
            sizing_mode="stretch_height",
        )
        left.styles = {"overflow-y": "auto", "overflow-x": "hidden"}
        no_map = text_box(
            "no map",
            text=paragraphs([_NO_MAP], "aside"),
        )
        middle = column(
            self._drawing.layout,
            self._map.layout if self._map else no_map,
            sizing_mode="stretch_both",
        )
        right = column(self._headline, self._table, self._curves.layout, sizing_mode="stretch_both")
        if self._trial.study.reduced and not self._map:  # nothing fills the middle
            right.children += middle.children
            return row(left, right, sizing_mode="stretch_both")
        for part in middle, right:
            part.styles = {"flex": "1 1 0", "min-width": "0"}
        return row(left, middle, right, sizing_mode="stretch_both")

    def guard(self, action: Callable[..., None]) -> Callable[..., None]:
        """In the user's units, as one change of the page, and with any refusal shown there."""

        def guarded(*given: Any) -> None:
            self._document.hold("combine")
            try:
                with showing(self._subject.system), warnings.catch_warnings():
                    warnings.simplefilter("ignore", CranksweepWarning)
                    action(*given)
            except CranksweepError as error:
                self._refuse(str(error))
            finally:
                self._update.send()
                self._document.unhold()

        return guarded

    @property
    def _model(self) -> Model:
        return each_duty(self._trial.model)[self._duty.value]

    def _refuse(self, message: str) -> None:
        self._update.put(self._headline, text=paragraphs([message], "bad"))

    def move(self, settings: Settings) -> None:
        self._controls.settings |= settings
        self._request(settled=True)

    def open(self, settings: Settings) -> None:
        """A design of the result, in place of all that has been changed."""
        self._controls.settings = {**self._subject.settings, **settings}
        self._request(settled=True)

    def _request(self, settled: bool = False) -> None:
        self._settling |= settled
        if not self._waiting:
            self._waiting = True
            self._document.add_timeout_callback(self.guard(self._solve), _WAIT)

    def _solve(self) -> None:
        settled, self._waiting, self._settling = self._settling, False, False
        try:
            self._trial = self._subject.solve(self._controls.settings)
        except CranksweepError:  # the figures on the page would be another design's
            self._update.put(self._table, text="")
            raise
        self._controls.show(self._trial.study, dragging=not settled)
        self._show()
        if self._map:
            self._map.follow(self._trial)
            if settled:
                self._document.add_timeout_callback(self.guard(self._map.draw), _WAIT)

    def _show(self) -> None:
        trial, duty = self._trial, self._duty.value
        design = trial.solved.sel({DUTY: duty}) if duty else trial.solved
        self._curves.show(design)
        has_shape = not trial.study.reduced and design["status"] != status.INVALID
        with np.errstate(invalid="ignore"):
            self._drawing.show(Skeleton(self._model) if has_shape else None)
        self._update.put(self._headline, text=verdict.headline(trial))
        self._update.put(self._asides, text=verdict.asides(trial))
        self._update.put(self._table, text=verdict.table(trial, self._pinned))

    def _pin(self, pinned: bool) -> None:
        self._pinned = self._trial if pinned else None
        self._curves.pin(pinned)
        self._drawing.pin(pinned)
        self._update.put(self._table, text=verdict.table(self._trial, self._pinned))

    def _save(self, ending: str, text: str) -> None:
        name = f"{Path(self._subject.name).stem}-explored{ending}"
        self._file.data = {
            "name": [name],
            "text": [text],
            "count": [sum(self._file.data["count"]) + 1],
        }

    def _save_study(self) -> None:
        changed = [k for name, k in self._subject.knobs.items() if name in self._controls.settings]
        self._save(".toml", tomli_w.dumps(_readable(self._trial.study, changed)))

    def _save_report(self) -> None:
        from cranksweep._views.report.write import report

        with tempfile.TemporaryDirectory() as folder:
            report(
                self._trial.solved, path := Path(folder) / "report.html", units=self._subject.system
            )
            self._save(".html", path.read_text("utf-8"))


def _readable(study: Study, changed: list[Knob]) -> dict[str, Any]:
    """Its document, with what has been changed in the units that are shown, where that is exact."""
    document = {
        key: dict(part) if key in ("parameters", "drive") else part
        for key, part in study.document.items()
    }
    for knob in changed:
        place = "parameters" if knob.name in document.get("parameters", ()) else "drive"
        if place == "drive" or isinstance(document[place][knob.name], str):
            document[place][knob.name] = as_written(knob.value_in(study), knob.units)
    return document
