"""`[store]`: what a sweep keeps."""

from collections.abc import Collection

from cranksweep._errors import suggestion
from cranksweep._glossary import CURVES, METRICS, VERDICTS
from cranksweep._study.document.section import Section
from cranksweep._study.schema.options import Store


def read_store(section: Section, own: Collection[str]) -> Store:
    metrics = _names(section, "metrics", "metric", [*METRICS, *own, *VERDICTS])
    return Store(
        section.flag("joint_forces"),
        _names(section, "curves", "curve", CURVES),
        metrics if "metrics" in section else None,
        tuple(name for name, metric in METRICS.items() if metric.optional and section.flag(name)),
        section.choice("precision", ("double", "single"), "double") == "single",
    )


def _names(section: Section, key: str, kind: str, known: Collection[str]) -> tuple[str, ...]:
    names = section.get(key, [])
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        section.report(key, f'give a list of names, such as ["{next(iter(known))}"].')
        return ()
    for name in names:
        if name not in known:
            section.report(key, f"there is no {kind} {name!r}. {suggestion(name, known)}")
    return tuple(dict.fromkeys(names))
