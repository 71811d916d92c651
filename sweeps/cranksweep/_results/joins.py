"""Whether a design is of the study that its result holds.

xarray gives a joined result the attributes of its first part, and so that part's study.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NoReturn

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, warn
from cranksweep._glossary import A_DUTY, DIMENSIONS, METRICS
from cranksweep._model import status
from cranksweep._results.display import shown, worst_of
from cranksweep._results.document import document_of, varied_names
from cranksweep._results.writing import RANK
from cranksweep._study.load import load_study
from cranksweep._study.schema.space import DESIGN

_JOINED = "joined_along"  # the attribute by which designs that a query has chosen remember it
_SAME = 1e-3  # of a figure
_IDENTICAL = 1e-5  # of a figure, which single precision keeps
_NOISE = 1e-6  # of the largest figure in the same units
_BLOCK = 2**20  # values of an axis held at once


def mark_of_join(result: xr.Dataset) -> dict[str, str]:
    """Attributes for a part of this result."""
    dim = next(_joined_dims(result), None)
    return {_JOINED: dim} if dim else {}


def _joined_dims(result: xr.Dataset) -> Iterator[str]:
    """Those along which a design comes twice, or no swept value changes."""
    for dim in map(str, result["feasible"].dims if "feasible" in result else ()):
        index = result.indexes.get(dim)
        if index is not None and not index.is_unique:
            yield dim
        elif result.sizes[dim] > 1 and result[dim].attrs.get("long_name") != RANK:
            swept = [result[name] for name in varied_names(result) if name in result.coords]
            along = [one for one in swept if dim in one.dims]
            if not along or (dim == DESIGN and len(along[0]) > _sample_size(result)):
                yield dim


def _sample_size(result: xr.Dataset) -> float:
    sample = document_of(result).get("sample", {})
    return float(
        sample.get("count") or max(map(len, sample.get("table", {}).values()), default=np.inf)
    )


def refuse_joined(result: xr.Dataset) -> None:
    if dim := (result.attrs | mark_of_join(result)).get(_JOINED):
        _refuse(f"This result is joined from several, along {dim}")


def refuse_stranger(design: xr.Dataset, evidence: str) -> None:
    """Refuse a design that is not in the study's space, given other evidence against it."""
    values = _other_values(design, varied_names(design))
    _refuse_any(itertools.chain(_other_names(design), values), evidence)


def refuse_unproven(design: xr.Dataset) -> None:
    """A few metrics may be the same in two studies, so they vouch for no design of another part."""
    if "metrics" in document_of(design).get("store", ()) and _as_swept(design):
        _refuse_off_grid(design, "too few metrics are kept to check the design")


def _as_swept(design: xr.Dataset) -> bool:
    """One that xarray has interpolated is off the axes too, but its status is a float."""
    return "status" in design and design["status"].dtype.kind == "i"


def _refuse_off_grid(design: xr.Dataset, evidence: str) -> None:
    """A sample is not drawn again: that is slow, and another SciPy may draw other values."""
    if names := list(document_of(design).get("sweep", ())):
        _refuse_any(_other_values(design, names), evidence)


def _refuse_any(signs: Iterator[str], evidence: str) -> None:
    if sign := next(signs, None):
        _refuse(f"This result seems joined from several: {sign}, and {evidence}")


def _refuse(sign: str) -> NoReturn:
    raise InputError(
        f"{sign}. A joined result holds only the study of its first part, so its designs cannot be"
        " solved again. Take the design from the sweep that it came from."
    )


def listed_metrics(design: xr.Dataset) -> list[str]:
    """Those that tell one study from another, which a measure of the solver's error does not."""
    if (
        "feasible" not in design
        or design["feasible"].size != 1
        or (design["status"] == status.NOT_RUN).any()
    ):
        return []
    return [name for name in METRICS if name in design.data_vars and "error" not in name]


def check_figures(design: xr.Dataset, solved: xr.Dataset) -> None:
    """Compare what a result lists with what its study gives now."""
    names = [name for name in listed_metrics(design) if name in solved.data_vars]
    if not (difference := _largest_difference(design, solved, names, _SAME)):
        if _as_swept(design) and _largest_difference(design, solved, names, _IDENTICAL):
            _refuse_off_grid(design, "gives slightly different figures for it")
        return
    if _as_swept(design):
        refuse_stranger(design, difference)
    warn(
        f"The design is not quite as listed: {difference}. The file may come from a less accurate"
        " release, or have been changed or joined with another. Sweep again to be sure."
    )


def _largest_difference(
    design: xr.Dataset, solved: xr.Dataset, names: Sequence[str], share: float
) -> str:
    """In words; empty if there is none to speak of."""
    worst, words = 1.0, ""
    for name in names:
        now = solved[name]
        listed = design[name].squeeze([dim for dim in design[name].dims if dim not in now.dims])
        if listed.shape != now.shape:  # some joints or duties are left out
            continue
        peers = [solved[n].values.max() for n in names if solved[n].units == now.units]
        noise = _NOISE * np.fmax.reduce(np.abs(peers), initial=_SAME)
        for old, new in ((listed[place], now[place]) for place in np.ndindex(now.shape)):
            gap = abs(float(old) - float(new)) / (share * abs(float(new)) + float(noise))
            if gap > worst:
                old = new.copy(data=old.values)
                worst, words = gap, f"its {name} is {shown(old)}, but the study gives {shown(new)}"
    if not names or words or design["status"].size != solved["status"].size:
        return words
    if (code := worst_of(design["status"]).item()) != worst_of(solved["status"]).item():
        was = status.NAMES[int(code)] if code in range(len(status.NAMES)) else code
        return f"its status is {was}, but the study gives {shown(solved['status'])}"
    return words


def _other_names(design: xr.Dataset) -> Iterator[str]:
    """Coordinates that the study does not have."""
    varied = varied_names(design)
    for name, coordinate in design.coords.items():
        ours = name in (*varied, *DIMENSIONS, DESIGN, "motor_power", "motor_power_")
        if not ours and coordinate.attrs.get("long_name") not in (RANK, A_DUTY):
            yield f"its study has no {name}"


def _other_values(design: xr.Dataset, names: Sequence[str]) -> Iterator[str]:
    """Swept values that the study does not have."""
    study = load_study(document_of(design), sweeping=True)
    for axis in study.axes:
        for name in (name for name in axis.dimensions if name in names):
            value = design[name].item()
            if name == "motor":
                known = any(motor.name == value for motor in study.drive.motors)
            else:
                runs = (slice(n, n + _BLOCK) for n in range(0, axis.size, _BLOCK))
                known = any(np.isclose(axis.take(run)[name], value, 1e-9, 0).any() for run in runs)
            if not known:
                yield f"its study does not sweep {name} {shown(design[name].squeeze())}"
