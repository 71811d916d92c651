"""`info`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cranksweep
from cranksweep._cli.options import Json, Units
from cranksweep._cli.result_options import ResultPath
from cranksweep._cli.text import plain, print_json, print_table, print_tally
from cranksweep._glossary import WRITTEN_IN
from cranksweep._results.display import in_unit, title_of, unit_as_written
from cranksweep._study.quantities.unit_system import shows_units

if TYPE_CHECKING:
    import xarray as xr

commands = typer.Typer()


@commands.command()
@shows_units
def info(
    result: ResultPath,
    study: Annotated[
        bool, typer.Option("--study", help="Print only the study that made the file.")
    ] = False,
    units: Units = None,
    json: Json = False,
) -> None:
    """Tell what a result holds: its dimensions, what became of its designs, and their ranges."""
    if study and not json:
        from cranksweep._results.files import opened

        with opened(result) as dataset:
            print(dataset.attrs["study"], end="")
        return
    found = cranksweep.info(result)
    if json:
        print_json(_info_as_plain(found))
    else:
        _print_info(_info_as_plain(found), plain(found[WRITTEN_IN]), result)


def _info_as_plain(found: "xr.Dataset") -> dict[str, Any]:
    def by_label(name: str) -> dict[str, Any]:
        return dict(plain(found[name]))

    ends = "units", "minimum", "maximum", "feasible_minimum", "feasible_maximum"
    columns = {end: by_label(end) for end in ends}
    return {
        "title": title_of(found),
        "study_name": found.attrs.get("study_name"),
        "cranksweep_version": found.attrs.get("cranksweep_version"),
        "dimensions": by_label("length"),
        "designs": int(found["designs"].sum()),
        "feasible": int(found["feasible"]),
        "statuses": {name: n for name, n in by_label("designs").items() if n},
        "reasons": by_label("reason"),
        "failed_limits": {name: n for name, n in by_label("outside").items() if n},
        "ranges": {name: {end: columns[end][name] for end in ends} for name in columns["units"]},
        "study": found.attrs["study"],
        **({"kept": found.attrs["kept"]} if "kept" in found.attrs else {}),
    }


def _print_info(found: dict[str, Any], written: dict[str, str], path: Path) -> None:
    from cranksweep._results.counts import Counts

    def span(name: str, prefix: str) -> str:
        ends = found["ranges"][name]
        unit = unit_as_written(name, ends["units"], written[name])
        texts = (in_unit(unit, ends[prefix + e]) for e in ("minimum", "maximum"))
        return " to ".join(dict.fromkeys(texts))

    print(found["title"])
    print(f"Made from {found['study_name']} by cranksweep {found['cranksweep_version']}.")
    print(f"`cranksweep info {path} --study` prints that study.")
    lengths = " x ".join(f"{name} {n:,}" for name, n in found["dimensions"].items())
    print(f"Dimensions: {lengths or 'none'}")
    if designs := found["designs"]:
        print(f"{designs:,} design{'s' * (designs != 1)}:")
        counts = Counts(found["feasible"], found["statuses"], found["failed_limits"])
        print_tally(counts.tally(), designs)
    if kept := found.get("kept"):
        print(f"It keeps {kept}.")
        if not found["dimensions"]["kept"]:
            return
    print("Their ranges:" if kept else "Ranges:")
    if designs > 1 and not kept:
        rows = [(name, span(name, ""), span(name, "feasible_")) for name in found["ranges"]]
        print_table([("", "designs that run", "feasible designs"), *rows])
    else:
        print_table((name, span(name, "")) for name in found["ranges"])
