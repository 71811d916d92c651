"""`[wheel]`: the shape, the material and the fixed dimensions of the wheel to make."""

from cranksweep._errors import suggestion
from cranksweep._glossary import Aspect
from cranksweep._study.document.section import REQUIRED, Section
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import DENSITY, LENGTH, NUMBER, PRESSURE
from cranksweep._study.schema.parts import Range, Wheel

# Typical density, Poisson's ratio and strength: at yield, or for grey iron at fracture.
MATERIALS = {
    "steel": (7850.0, 0.30, 235e6),
    "alloy-steel": (7850.0, 0.30, 500e6),
    "cast-iron": (7200.0, 0.26, 200e6),
    "ductile-iron": (7100.0, 0.28, 250e6),
    "aluminium": (2700.0, 0.33, 240e6),
}
_PROPERTIES = {
    "density": (DENSITY, Range.POSITIVE),
    "poisson": (NUMBER, Range.NOT_NEGATIVE),
    "strength": (PRESSURE, Range.POSITIVE),
}
_RIM_ONLY = ("bore", "web_thickness")
_NESTED = (  # each is smaller than its partner
    ("inner_diameter", "outer_diameter"),
    ("bore", "inner_diameter"),
    ("bore", "outer_diameter"),
    ("web_thickness", "width"),
)


def read_wheel(section: Section) -> Wheel:
    rim = section.choice("shape", ("disc", "rim"), "disc") == "rim"
    sizes = {}
    for key in "outer_diameter", "inner_diameter", "width", *_RIM_ONLY:
        if key in section:
            is_bore = key == ("bore" if rim else "inner_diameter")
            allowed = Range.NOT_NEGATIVE if is_bore else Range.POSITIVE
            sizes[key] = section.value(key, LENGTH, Aspect.WHEEL, allowed)
            if key in _RIM_ONLY and not rim:
                cure = "A disc's bore is its inner_diameter." if key == "bore" else "Remove it."
                section.report(key, f'this belongs to shape = "rim". {cure}')
    for small, large in _NESTED:
        if small in sizes and large in sizes:
            room, complaint = (
                Expression("-", (sizes[large], sizes[small])),
                f"must be below {large}.",
            )
            section.require(small, room, Aspect.WHEEL, Range.POSITIVE, complaint)
    return Wheel(rim, sizes, *_read_material(section))


def _read_material(section: Section) -> tuple[str, Expression, Expression, Expression]:
    """A named material, of which the section may replace figures, or the user's own."""
    name, defaults = "the study's material", (REQUIRED,) * 3
    if isinstance(section.raw.get("material"), dict):
        for key in filter(section.__contains__, _PROPERTIES):
            section.report(key, "the material is a table of its own. Put this inside that.")
        section = section.section("material")
        name = section.text("name", name)
    elif "material" in section or not all(key in section for key in _PROPERTIES):
        written = section.text("material", "steel")
        name = "-".join(written.casefold().split())
        if written and name not in MATERIALS:
            section.report("material", f"{written!r} is not known. {suggestion(name, MATERIALS)}")
        defaults = MATERIALS.get(name, MATERIALS["steel"])
    density, poisson, strength = (
        section.value(key, dimension, Aspect.WHEEL, allowed, default)
        for (key, (dimension, allowed)), default in zip(_PROPERTIES.items(), defaults, strict=True)
    )
    room = Expression("-", (Expression(0.5), poisson))
    section.require("poisson", room, Aspect.WHEEL, Range.NOT_NEGATIVE, "must be at most 0.5.")
    return name, density, poisson, strength
