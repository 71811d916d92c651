"""The kinds of picture by name. `--help` lists them, so nothing heavy is imported here."""

OF_A_DESIGN = (
    "overview",
    "mechanism",
    "animation",
    "links",
    "slides",
    "phase",
    "inertia",
    "torque",
    "speed",
    "forces",
    "guide",
    "motor",
    "wheel",
    "flywheel",
    "crank",
    "stroke",
    "card",
    "pressure",
    "throws",
    "power",
)
OF_A_SWEEP = ("line", "map", "flywheel", "pareto", "yield")
KINDS = tuple(dict.fromkeys((*OF_A_DESIGN, *OF_A_SWEEP, "transient")))
