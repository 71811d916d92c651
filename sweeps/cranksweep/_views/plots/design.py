"""One design, with all that its pictures need."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w
import xarray as xr
from matplotlib.axes import Axes

from cranksweep._errors import InputError, NoAnswerError, suggestion
from cranksweep._glossary import DUTY
from cranksweep._results.display import worst_of
from cranksweep._results.document import document_of, swept_names
from cranksweep._results.duties import deciding_duties
from cranksweep._results.reproduce import curves, study_of
from cranksweep._results.table import Array
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.schema.parts import FLYWHEEL
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.duties import in_duty
from cranksweep._views.plots.style import scaled

if TYPE_CHECKING:
    from cranksweep._model.model import Model


@dataclass
class Design:
    solved: xr.Dataset  # as `analyze` gives it
    only: str | None = None  # the one link, slide or joint to draw
    angle: float | None = None  # of the crank in a drawing, in radians
    whole: xr.Dataset | None = None  # the same in all its duties, if it has any

    @classmethod
    def of(cls, result: xr.Dataset, duty: str | None = None) -> "Design":
        """In one of its duties, if it has any: by default that which is nearest to a limit."""
        if (
            duty is None
            and DUTY in result.coords
            and not result[DUTY].ndim
            and "duties" in document_of(result)
        ):
            duty, result = result[DUTY].item(), curves(result)
        design = cls._whole(result)
        if not design.study.duties and duty is None:
            return design
        if duty is None:
            duty = next(iter([*deciding_duties(design.solved).values(), *design.study.duties]))
        study = in_duty(design.study, duty)
        one = design.solved.sel({DUTY: duty}, drop=True)
        one.attrs = one.attrs | {
            "study": tomli_w.dumps(study.document),
            "study_name": study.name,
            DUTY: duty,
        }
        if not one["status"]:
            one.attrs.pop("problem", None)
        return cls(one, whole=design.solved)

    @classmethod
    def _whole(cls, result: xr.Dataset) -> "Design":
        """Solved again, unless the result has its curves already."""
        whole = "speed" in result and "angle" in result.dims and not swept_names(result)
        if whole:
            variables = study_of(result).variables
            drawn = (
                n
                for n, v in variables.items()
                if set(v.by) - {DUTY} or (v.is_metric and not v.optional)
            )
            whole = result.keys() >= set(drawn)
        design = cls(result if whole else curves(result))
        if whole and "problem" in result.attrs:  # it may have been worded in other units
            from cranksweep._model.diagnosis import diagnose  # Numba is slow to import

            problem = diagnose(design.model, int(worst_of(result["status"])))
            design.solved = result.assign_attrs(problem=problem)
        return design

    @cached_property
    def study(self) -> Study:
        return study_of(self.solved)

    @property
    def runs(self) -> bool:
        return bool(self.solved["speed_mean"].notnull())

    @property
    def cycle(self) -> float:
        """In degrees."""
        return 360.0 * self.study.crank.turns

    @cached_property
    def model(self) -> "Model":
        from cranksweep._model.model import Model  # Numba is slow to import

        return Model(self.study)

    @property
    def whole_model(self) -> "Model":
        """With all its duties."""
        return self.model if self.whole is None else Design(self.whole).model

    @property
    def ratio(self) -> float:
        """Motor speed over crank speed."""
        from cranksweep._model.model import figures

        return figures(self.model, "ratio")[0]

    def value(self, expression: Expression) -> float:
        return self.study.value(expression)

    def with_flywheel(self, inertia: float) -> "Design":
        """Its motion alone."""
        from cranksweep._model.analyze import solve_design

        names = "speed", "acceleration", "speed_mean", "fluctuation"
        return Design(solve_design(self.model, names, {FLYWHEEL: inertia}))

    def labels(self, dimension: str) -> list[str]:
        """The links, slides or joints to draw."""
        if dimension not in self.solved.dims:
            raise InputError(f"This machine has no {dimension}s to draw. Choose another kind.")
        known = [str(label) for label in self.solved[dimension].values]
        if self.only is not None and self.only not in known:
            raise InputError(
                f"There is no {dimension} {self.only!r}. {suggestion(self.only, known)}"
            )
        return known if self.only is None else [self.only]

    def curve(self, name: str, **label: str) -> Array:
        """In SI, with the point that closes the cycle."""
        values = self.solved[name].sel(label).values
        if np.isnan(values).all():
            reason = self.solved.attrs.get("problem", f"This design has no {name}.")
            raise NoAnswerError(f"{reason}\nThere is no {name} to draw.")
        turned = np.round((values[-1] - values[0]) / (2 * np.pi)) if name == "link_angle" else 0
        return np.append(values, values[0] + 2 * np.pi * turned)

    def shown(self, name: str, words: str, **label: str) -> tuple[Array, str]:
        """A curve in the unit for people, and its axis label."""
        factor, text = scaled(name, self.solved[name].attrs["units"], words)
        return self.curve(name, **label) * factor, text

    @property
    def angles(self) -> Array:
        return np.append(self.solved["angle"].values, self.cycle)

    def draw(self, ax: Axes, name: str, words: str, at: dict[str, str], **style: Any) -> None:
        """One curve against the crank angle."""
        values, label = self.shown(name, words, **at)
        ax.plot(self.angles, values, **style)
        ax.set_ylabel(label)

    def angle_axis(self, ax: Axes) -> None:
        ax.set_xlim(0, self.cycle)
        ax.set_xticks(np.linspace(0, self.cycle, 7))
        ax.set_xlabel("crank angle [deg]")
