"""One design's picture, by the name of its kind.

The modules that need Numba are imported late: a picture of numbers on file should not wait for it.
"""

from cranksweep._views.plots import curves
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.style import Canvas


def draw_design(canvas: Canvas, kind: str, design: Design) -> None:
    if kind == "overview":
        _overview(canvas, design)
    elif kind == "mechanism":
        from cranksweep._views.plots.mechanism import mechanism

        mechanism(canvas, design)
    elif kind == "motor":
        from cranksweep._views.plots.motor import motor

        motor(canvas, design)
    elif kind == "wheel":
        from cranksweep._views.plots.wheel import wheel

        wheel(canvas, design)
    elif kind == "flywheel":
        from cranksweep._views.plots.ranges import flywheel

        flywheel(canvas, design)
    elif kind in ("stroke", "card", "pressure"):
        from cranksweep._views.plots import diagrams

        getattr(diagrams, kind)(canvas, design)
    elif kind in ("throws", "power"):
        from cranksweep._views.plots import shares

        getattr(shares, kind)(canvas, design)
    else:
        getattr(curves, kind)(canvas, design)


def _overview(canvas: Canvas, design: Design) -> None:
    """At constant speed, the output's motion tells more than the crank's."""
    first, second, *lower = canvas.panels(4, columns=2, height=3.9, widen=1.55)
    study = design.study
    draw_design(Canvas(first), "inertia" if study.reduced else "mechanism", design)
    curves.torque(Canvas(second), design)
    steady = study.holds_speed and not study.reduced
    (curves.phase if steady else curves.speed)(Canvas(lower), design)
    if not steady:
        design.angle_axis(lower[0])
    lower[0].set_xlabel(lower[1].get_xlabel())
