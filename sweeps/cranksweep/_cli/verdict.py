"""A design's verdict, as text and for JSON."""

from typing import TYPE_CHECKING, Any

from cranksweep._cli.text import note, print_table

if TYPE_CHECKING:
    import xarray as xr

    from cranksweep._model.verdict import Verdict


def verdict_in(result: "xr.Dataset") -> "Verdict | None":
    return result.encoding.get("verdict")


def print_verdict(verdict: "Verdict") -> None:
    """What became of the design, each limit with its margin, and the cautions."""
    from cranksweep._results.limits import limit_row

    print(f"{verdict.headline} {verdict.remedy}".rstrip())
    if verdict.limits:
        rows = (limit_row(check) for check in verdict.limits)
        print("\nLimits")
        print_table(
            (x.metric, x.value, x.limit, x.margin and f"margin {x.margin}", x.remark) for x in rows
        )
    print_cautions(verdict)


def print_cautions(verdict: "Verdict | None", heading: str = "Cautions") -> None:
    """One that is also a warning is given as that, and only named here."""
    if verdict is None:
        return
    from cranksweep._model.cautions import give_warnings

    give_warnings(verdict.cautions)
    if verdict.cautions:
        print(f"\n{heading}")
        print_table(
            (caution.name, "See the warning." if caution.warning else caution.text)
            for caution in verdict.cautions
        )
    told = {caution.text for caution in verdict.cautions}
    if rest := [line for line in verdict.advice if line not in told]:
        print("\nOf no weight for the limits")
        print_table([line] for line in rest)


def cautions_json(verdict: "Verdict | None") -> dict[str, Any]:
    cautions = verdict.cautions if verdict else ()
    return {"cautions": [{"name": caution.name, "text": caution.text} for caution in cautions]}


def verdict_json(verdict: "Verdict") -> dict[str, Any]:
    limits = [
        {
            "metric": check.metric,
            "value": check.value,
            "min": check.low,
            "max": check.high,
            "margin": check.margin,
            "met": check.holds,
            "duty": check.duty or None,
        }
        for check in verdict.limits
    ]
    return {"limits": limits, "remedy": verdict.remedy} | cautions_json(verdict)


def note_advice(result: "xr.Dataset") -> None:
    """Beside output that a program reads."""
    for line in result.attrs.get("advice", "").splitlines():
        note(line)
