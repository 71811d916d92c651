"""The summary that closes a sweep."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cranksweep._cli.text import plain, print_designs, print_json, print_tally
from cranksweep._cli.verdict import cautions_json, print_cautions
from cranksweep._study.quantities.unit_system import SI, showing

if TYPE_CHECKING:
    import xarray as xr

_TOP = 5


def print_summary(
    result: "xr.Dataset",
    path: Path,
    seconds: float,
    json: bool,
    tolerances: list[dict[str, Any]] | None = None,
) -> None:
    """A sample of `tolerances` adds them to the JSON, and its luckiest designs are not listed."""
    from cranksweep._results.best import answer, ranked, read_ranking, telling_columns
    from cranksweep._results.chosen import judge_chosen
    from cranksweep._results.counts import count_designs
    from cranksweep._results.duties import deciding_duties, in_words
    from cranksweep._results.kept import what_is_kept
    from cranksweep._results.shortfall import find_shortfall
    from cranksweep._results.table import Table, rows

    query = read_ranking(Table(result), None, None, None)
    counts, kept = count_designs(query.table), what_is_kept(query.table)
    designs = counts.designs
    failed = {name: n for name, n in counts.statuses.items() if n and name != "ok"}
    broken = {name: n for name, n in counts.broken_limits.items() if n}
    chosen = answer(query, ranked(query, _TOP))
    best, columns = list(rows(chosen)), telling_columns(chosen)
    deciding = deciding_duties(best[0]) if best else {}
    if json:
        with showing(SI):
            cautions = cautions_json(judge_chosen(query.table, best[0]) if best else None)
        print_json(
            {
                "file": str(path),
                "designs": designs,
                "seconds": seconds,
                "feasible": counts.feasible,
                "statuses": failed,
                "failed_limits": broken,
                "best": [{name: plain(one[name]) for name in columns} for one in best],
                **cautions,
                **({"deciding_duties": deciding} if deciding else {}),
                **({"kept": query.table.size} if kept else {}),
                **({"tolerances": tolerances} if tolerances else {}),
            }
        )
        return
    pace = f"{designs / seconds:,.0f} per second"
    print(f"{designs:,} design{'s' * (designs != 1)} in {seconds:.3g} s ({pace}) -> {path}")
    tally = [(counts.feasible, "feasible")]
    tally += [(n, f"outside the limit on {name}") for name, n in broken.items()]
    tally += [(n, name.replace("_", " ")) for name, n in failed.items()]
    print_tally(tally, designs)
    if kept:
        print(f"The file keeps {kept}.")
    if best and not tolerances:
        usual = ", then ".join(objective.name for objective in query.tie_breakers)
        order = query.objectives[0] if query.objectives else usual and f"least {usual}"
        print(f"Best{' of them' * bool(kept)}, by {order}:" if order else "Among the feasible:")
        print_designs(best, columns)
        if deciding:
            print(f"In the first, the duty {in_words(deciding)}.")
    elif not best:
        print(find_shortfall(query).closest_text)
    if best:
        verdict = judge_chosen(query.table, best[0])
        whose = "the nominal design that yields most" if tolerances else "the first"
        if verdict.remedy or not verdict.feasible:
            print(f"Of {whose}: {verdict.headline} {verdict.remedy}".rstrip())
        print_cautions(verdict, f"Cautions on {whose}")
        if tolerances and verdict.cautions:
            print()  # before the yields
