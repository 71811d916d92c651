"""The summary that closes a sweep."""

from pathlib import Path
from typing import TYPE_CHECKING

from cranksweep._cli.text import note_estimates, plain, print_json, print_table, shown

if TYPE_CHECKING:
    import xarray as xr

_SHOWN = ("fluctuation", "motor_load", "flywheel_required")


def print_summary(result: "xr.Dataset", path: Path, json: bool) -> None:
    from cranksweep._results.summary import summarize

    summary, seconds = summarize(result), float(result.attrs["seconds"])
    swept = [str(dim) for dim in result["status"].dims]
    limited = result["failed_limits"].attrs["flag_meanings"].split()
    columns = [
        name for name in dict.fromkeys([*swept, *limited, *_SHOWN]) if name in result.variables
    ]
    if json:
        print_json(
            {
                "file": str(path),
                "designs": summary.designs,
                "seconds": seconds,
                "feasible": summary.feasible,
                "statuses": summary.statuses,
                "failed_limits": summary.broken_limits,
                "best": [{name: plain(one[name]) for name in columns} for one in summary.best],
            }
        )
        return
    rate = summary.designs / seconds
    print(f"{summary.designs:,} designs in {seconds:.3g} s ({rate:,.0f} per second) -> {path}")
    counts = [(summary.feasible, "feasible")]
    counts += [(n, f"outside the limit on {name}") for name, n in summary.broken_limits.items()]
    counts += [(n, name.replace("_", " ")) for name, n in summary.statuses.items()]
    print_table((f"{n:>{len(f'{summary.designs:,}')},}", meaning) for n, meaning in counts)
    if summary.best:
        print(f"Best, by least {', then '.join(summary.ranked_by)}:")
        columns = [name for name in columns if summary.best[0][name].ndim == 0]
        print_table([columns, *([shown(one[name]) for name in columns] for one in summary.best)])
    note_estimates(result)
