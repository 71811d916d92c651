"""`[store]`: what a sweep keeps."""

from collections.abc import Collection
from dataclasses import dataclass

from cranksweep._errors import suggestion
from cranksweep._glossary import CURVES, METRICS, VERDICTS
from cranksweep._study.keep import Keep
from cranksweep._study.section import Section


@dataclass(frozen=True)
class Store:
    joint_forces: bool
    curves: tuple[str, ...]
    metrics: tuple[str, ...] | None  # in place of the plain ones
    added: tuple[str, ...]  # optional metrics, each asked for by a flag of its own name
    single: bool
    keep: Keep | None = None
    ranked: tuple[str, ...] = ()  # metrics that are stored only because designs are ranked by them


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
