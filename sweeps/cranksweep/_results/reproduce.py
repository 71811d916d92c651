"""From one design of a result back to its study, and on to its curves."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
import xarray as xr

from cranksweep._errors import InputError
from cranksweep._files import PathLike
from cranksweep._glossary import WRITTEN_IN
from cranksweep._results.display import metric_unit
from cranksweep._results.document import document_of, swept_names, varied_names
from cranksweep._results.files import ResultSource, opened, output_path
from cranksweep._results.joins import (
    check_figures,
    listed_metrics,
    refuse_joined,
    refuse_stranger,
    refuse_unproven,
)
from cranksweep._results.table import holds_designs
from cranksweep._results.writing import replacing
from cranksweep._study.load import load_study
from cranksweep._study.quantities.expression import parse_unit, quantity
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.quantities.units import NUMBER
from cranksweep._study.quantities.us_units import stored_unit
from cranksweep._study.schema.space import DESIGN
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.parameters import with_unit

_HEADING = "# One design, written out by cranksweep.\n"


def _load(result: xr.Dataset, overrides: Mapping[str, Any]) -> Study:
    study = load_study(document_of(result), overrides)
    return dataclasses.replace(study, name=result.attrs.get("study_name", study.name))


def shared_study(result: xr.Dataset) -> Study:
    """The study, for what all its designs have in common. It may have no motor but the swept."""
    document = document_of(result)
    cases = document.get("sample", {}).get("table", {})
    motors = document.get("sweep", {}).get("motor") or cases.get("motor")
    return _load(result, {"motor": motors[0]} if motors else {})


def study_of(design: xr.Dataset) -> Study:
    """The study of this very design, with no sweep."""
    refuse_joined(design)
    settings = {}
    for name in varied_names(design):
        if name not in design.coords:
            raise InputError(f"This design has lost its {name}. Select it without `drop=True`.")
        if design[name].size != 1:
            raise InputError(
                f"These are several designs, which differ in {name}."
                " Choose one, as with `.cranksweep.best(top=1)` or `.sel(...)`."
            )
        settings[name] = design[name].item()
    refuse_unproven(design)
    try:
        return _load(design, settings)
    except InputError:  # as for a motor whose figures only another part's study holds
        refuse_stranger(design, "cannot describe this design")
        raise


@shows_units
def curves(design: ResultSource, *, units: str | None = None) -> xr.Dataset:
    """Solve one design of a result again, with every metric and curve.

    A design of a joined result is refused, and one that does not come out as listed gets a warning.

    Parameters
    ----------
    design : path or xarray.Dataset
        One design of a result. Choose it with `best(..., top=1)` or with xarray's `sel`.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    xarray.Dataset
        The design, as `analyze` gives it.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> design = cranksweep.curves(cranksweep.sweep(study).sel(rod=0.25))
    >>> round(design["slide_position"].max().item(), 6)  # crank plus rod
    0.3
    """
    with opened(design) as dataset:
        return _solved(dataset, study_of(dataset))


def _solved(design: xr.Dataset, study: Study, names: list[str] | None = None) -> xr.Dataset:
    from cranksweep._model.analyze import analyze_model, solve_design  # Numba is slow to import
    from cranksweep._model.model import Model

    solved = analyze_model(Model(study)) if names is None else solve_design(Model(study), names)
    if holds_designs(design):
        check_figures(design, solved)
    return solved


def nominal(samples: xr.Dataset) -> xr.Dataset:
    """Solve the one design that a sample of tolerances lies around."""
    return curves(_without_sample(samples))


def nominal_study(samples: xr.Dataset) -> Study:
    return study_of(_without_sample(samples))


def _without_sample(samples: xr.Dataset) -> xr.Dataset:
    document = {key: value for key, value in document_of(samples).items() if key != "sample"}
    return samples.drop_dims(DESIGN).assign_attrs(study=tomli_w.dumps(document))


@shows_units
def write_study(design: ResultSource, output: PathLike) -> None:
    """Write one design of a result as a study file that needs no other file.

    Parameters
    ----------
    design : path or xarray.Dataset
        One design of a result. Choose it with `best(..., top=1)` or with xarray's `sel`.
    output : path
        The TOML file to write. A study that someone wrote by hand is never replaced.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> cranksweep.write_study(cranksweep.sweep(study).sel(rod=0.25), "chosen.toml")
    >>> round(cranksweep.analyze("chosen.toml")["slide_position"].max().item(), 6)
    0.3
    """
    path = study_path(output)
    with opened(design) as dataset:
        study = study_of(dataset)
        if listed := [name for name in listed_metrics(dataset) if name in study.variables]:
            _solved(dataset, study, listed)
        document = dict(study.document)
        for name in swept_names(dataset):
            if isinstance(document.get("parameters", {}).get(name), str):
                if (study.parameters[name].dimension or NUMBER).open_angle:
                    continue  # which no plain unit can say
                document["parameters"][name] = _as_written(dataset[name])
            elif name == "flywheel":
                document["drive"][name] = _as_written(dataset[name])
    with replacing(path) as draft:
        draft.write_text(_HEADING + tomli_w.dumps(document), encoding="utf-8")


def study_path(output: PathLike) -> Path:
    """Refuses the place of any file that `write_study` did not write."""
    path = output_path(output, [".toml"])
    if path.is_file() and not path.read_text("utf-8", errors="replace").startswith(_HEADING):
        raise InputError(f"{path} exists, and is a study of its own. Choose another name.")
    return path


def _as_written(setting: xr.DataArray) -> float | str:
    return as_written(
        float(setting.item()), setting.attrs["units"], setting.attrs.get(WRITTEN_IN, "")
    )


def as_written(value: float, units: str, written: str = "") -> float | str:
    """In the `written` unit or the usual one, if that reads back as the very same number."""
    dimension, (usual, factor) = stored_unit(units).dimension, metric_unit("", units)
    for spelt in filter(None, (written, usual * (factor != 1))):
        unit = parse_unit(spelt)
        text = f"{(value - unit.zero) / unit.factor:.12g} {spelt}"
        if unit.dimension.like(dimension) and quantity(text, dimension) == value:
            return text
    return with_unit(value, dimension)
