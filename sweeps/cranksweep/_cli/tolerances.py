"""The summary of a sweep of tolerances: its yield, and what the scatter comes from."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cranksweep._cli.summary import print_summary
from cranksweep._cli.text import plain, print_table, shown

if TYPE_CHECKING:
    import xarray as xr

_ROWS = 10


def print_with_tolerances(result: "xr.Dataset", path: Path, seconds: float, json: bool) -> None:
    from cranksweep._results.best import ranked_by_yield
    from cranksweep._results.query import Query
    from cranksweep._results.table import Table

    metrics = [str(name) for name in result if f"{name}_influence" in result.data_vars]
    added = [f"{name}_{figure}" for name in metrics for figure in ("scatter", "influence")]
    figures, stored = result[["yield", *added]], result.drop_vars(["yield", "parameter", *added])
    places = ranked_by_yield(Query(Table(stored)), figures["yield"], _ROWS)
    best, crossed = [figures.isel(place) for place in places], list(map(str, figures["yield"].dims))
    print_summary(stored, path, seconds, json, tolerances=list(map(_figures_json, best)))
    if json:
        return
    if crossed:
        print(f"Yield, for the best {len(best)} of {figures['yield'].size:,} combinations:")
        rows = [[*(shown(one[dim]) for dim in crossed), _percent(one["yield"], 2)] for one in best]
        print_table([[*crossed, "yield"], *rows])
    else:
        print(f"Yield: {_percent(best[0]['yield'], 2)}")
    _print_influence(best[0], metrics, " of the first" if crossed else "")


def _figures_json(one: "xr.Dataset") -> dict[str, Any]:
    swept = {str(name): plain(value) for name, value in one.coords.items() if not value.ndim}
    return swept | {str(name): plain(value) for name, value in one.items()}


def _print_influence(one: "xr.Dataset", metrics: list[str], whose: str) -> None:
    rows = []
    for name in metrics:
        scatter, influence = one[f"{name}_scatter"], one[f"{name}_influence"]
        if scatter.ndim:  # by duty or by joint: the one that scatters most
            place: Any = scatter.fillna(0).argmax(...)
            scatter, influence = scatter.isel(place), influence.isel(place)
        if scatter > 0:
            rows.append([name, shown(scatter.rename(name), 3), *map(_percent, influence)])
    if rows:
        print(f"Scatter{whose} (standard deviation), and each tolerance's share of the variance:")
        print_table([["", "scatter", *one["parameter"].values], *rows])
        print("What two cause together counts for both, so a row may add up to over 100 %.")


def _percent(share: "xr.DataArray", decimals: int = 0) -> str:
    return "-" if share.isnull() else f"{100 * float(share):.{decimals}f} %"
