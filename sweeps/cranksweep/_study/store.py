"""`[store]`: what a sweep keeps."""

from dataclasses import dataclass

from cranksweep._errors import suggestion
from cranksweep._glossary import CURVES
from cranksweep._study.section import Section


@dataclass(frozen=True)
class Store:
    joint_forces: bool
    curves: tuple[str, ...]


def read_store(section: Section) -> Store:
    curves = section.get("curves", [])
    if not (isinstance(curves, list) and all(isinstance(name, str) for name in curves)):
        section.report("curves", 'give a list of names, such as ["speed"].')
        curves = []
    for name in curves:
        if name not in CURVES:
            section.report("curves", f"there is no curve {name!r}. {suggestion(name, CURVES)}")
    return Store(section.flag("joint_forces"), tuple(dict.fromkeys(curves)))
