"""The flywheel in section, with its dimensions."""

import math
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from cranksweep._errors import NoAnswerError
from cranksweep._model.cautions import give_warnings
from cranksweep._results.display import number, shown, shown_unit
from cranksweep._sizing.flywheel import make_wheel, size_flywheel
from cranksweep._sizing.wheel import Designer, Shape
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.style import BLUE, INK, Canvas, heading

_CUT: dict[str, Any] = {"facecolor": "#dcebf5", "edgecolor": BLUE, "hatch": "////"}


def wheel_of(design: Design) -> xr.Dataset:
    """The `wheel_*` variables of the design's flywheel, or if it has none of the one it needs."""
    whole = design if design.whole is None else Design(design.whole)
    study, solved = whole.study, whole.solved
    if (own := design.value(study.drive.flywheel)) > 0:
        design.curve("speed")  # a design that does not run puts no known load on its wheel
        duty = solved.assign(flywheel=own, flywheel_required=own, ratio=design.ratio)
        wheel, cautions = make_wheel(whole.model, Designer(study), duty)
        give_warnings(cautions)
        return xr.Dataset(wheel, attrs={"wheel_material": study.wheel.material})
    return size_flywheel(whole.model)


def wheel(canvas: Canvas, design: Design) -> None:
    section(canvas, wheel_of(design))


def section(canvas: Canvas, found: xr.Dataset) -> None:
    """The shaft is upright, so that the section is wider than it is high."""
    if math.isnan(found["wheel_mass"]):
        raise NoAnswerError(found.attrs.get("problem", "This design needs no flywheel to draw."))
    ax, (unit, factor) = canvas.panel(3.2), shown_unit("", "m")
    shape = Shape(*(factor * float(found[f"wheel_{name}"]) for name in Shape._fields))
    for inner, outer, thickness in shape.rings:
        for left in inner, -outer:
            ax.add_patch(Rectangle((left, -thickness / 2), outer - inner, thickness, **_CUT))
    face, gap = shape.width / 2, 0.075 * shape.outer_diameter
    ax.plot([0, 0], [-face - gap / 3, face + gap / 3], "-.", color=INK, linewidth=0.7)
    above = sorted({shape.inner_diameter, shape.outer_diameter} - {shape.bore})
    below = sorted({shape.bore, shape.hub_diameter} - {0.0, *above})
    for side, diameters in (1, above), (-1, below):
        for n, diameter in enumerate(diameters, 1):
            _diameter(ax, diameter, side * face, side * (face + n * gap), diameters[-1] / 2)
    edge = shape.outer_diameter / 2 + gap / 2
    ax.plot([edge, edge], [-face, face], marker="_", color=INK, linewidth=0.7)
    ax.text(edge + gap / 4, 0, number(shape.width), va="center", size=8.5)
    ax.update_datalim([(edge + 1.3 * gap, face + 3 * gap), (-edge, -face - 3 * gap)])
    ax.set(xlabel=f"radius [{unit}]", ylabel=f"along the shaft [{unit}]")
    ax.set_aspect("equal", "datalim")
    ax.grid(False)
    web = f", web {shown(found['wheel_web_thickness'])}" * (shape.web_thickness < shape.width)
    heading(
        ax,
        f"Flywheel of {shown(found['wheel_inertia'], raised=True)}"
        f" in {found.attrs['wheel_material']}: {shown(found['wheel_mass'])}{web},"
        f" stress from rotation {shown(found['wheel_stress'], 3)}",
    )


def _diameter(ax: Axes, diameter: float, face: float, height: float, clear: float) -> None:
    """A dimension line at `height`, with its two lines out from the `face`.

    Below the wheel, where diameters are small, the figure stands beyond the radius `clear`.
    """
    radius, above = diameter / 2, height > 0
    x, y = [-radius, -radius, radius, radius], [face, height, height, face]
    ax.plot(x, y, color=INK, linewidth=0.6)
    ax.annotate(
        f"\N{LATIN CAPITAL LETTER O WITH STROKE} {number(diameter)}",
        (0 if above else clear, height),
        (0, 2) if above else (4, 0),
        textcoords="offset points",
        ha="center" if above else "left",
        va="bottom" if above else "center",
        size=8.5,
    )
