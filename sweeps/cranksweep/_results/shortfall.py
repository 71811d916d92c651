"""Why nothing answers a query: what removes the most designs, and what comes closest."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cranksweep._errors import warn
from cranksweep._results.completion_mark import mark_of
from cranksweep._results.conditions import Condition, all_hold, relative_miss
from cranksweep._results.counts import Counts, count_designs, is_kept
from cranksweep._results.display import described
from cranksweep._results.document import swept_names
from cranksweep._results.duties import deciding_duties, in_words
from cranksweep._results.kept import what_is_kept
from cranksweep._results.limits import Limits
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Mask, Slab, Table

_FINISH = "Run the sweep again to finish it."


class Shortfall(NamedTuple):
    message: str
    closest: int | None  # None if no design runs
    closest_text: str = ""  # the part of the message that tells of it


@dataclass(frozen=True)
class _WithinLimit:
    limits: Limits
    metric: str
    bit: int

    @property
    def text(self) -> str:
        return f"the limit on {self.metric} ({self.limits.text(self.metric)})"

    @property
    def names(self) -> tuple[str, ...]:
        return (self.limits.column(self.metric),)

    def holds(self, slab: Slab) -> Mask:
        return np.asarray(slab[slab.table.failed_limits] & 1 << self.bit == 0)

    def miss(self, slab: Slab) -> Array:
        (name,) = self.names
        if name not in slab.table:
            return np.where(self.holds(slab), 0.0, 1.0)
        swept = {swept: slab[swept] for swept in swept_names(slab.table.result)}
        bounds = self.limits.bounds(self.metric, swept).values()
        nearest = functools.reduce(np.minimum, (relative_miss(slab[name], b) for b in bounds))
        return np.where(self.holds(slab), 0.0, nearest)


@dataclass(frozen=True)
class _HasValue:
    names: tuple[str]

    @property
    def text(self) -> str:
        return f"having a value for {self.names[0]}"

    def holds(self, slab: Slab) -> Mask:
        return np.isfinite(slab[self.names[0]])

    def miss(self, slab: Slab) -> Array:
        return np.where(self.holds(slab), 0.0, 1e30)


def find_shortfall(query: Query) -> Shortfall:
    """Looks among the feasible designs, or if there are none among all that run."""
    table, counts = query.table, count_designs(query.table)
    missing = counts.statuses["not_run"]
    unfinished = f"{missing:,} of {counts.designs:,} designs are not run yet"
    if not (running := counts.statuses["ok"]):
        reasons = [f"{n:,} {name.replace('_', ' ')}" for name, n in counts.statuses.items() if n]
        cure = "`cranksweep analyze` of one of them tells why."
        if counts.statuses["overloaded"] or counts.statuses["stalled"]:
            cure = (
                "`cranksweep flywheel` tells whether a larger wheel would carry the load, and"
                " `cranksweep motors` which motor would. A sweep fits only the wheels that it is"
                " given."
            )
        if missing:
            rest = ", and none of the rest works" * (missing < counts.designs)
            return Shortfall(f"{unfinished}{rest}. {_FINISH}", None)
        return Shortfall(f"No design runs ({', '.join(reasons) or 'there are none'}). {cure}", None)
    hurdles = [*query.conditions, *(_HasValue((goal.name,)) for goal in query.objectives)]
    so_far = f" so far, but {unfinished}" if missing else ""
    if is_kept(table) and not table.size:
        return _none_kept(table, counts, so_far)
    if is_kept(table):
        opening = f"No kept design qualifies{so_far}. This result holds {what_is_kept(table)}:"
    elif counts.feasible:
        opening = f"No design qualifies{so_far}. Of the {counts.feasible:,} that are feasible:"
    else:
        opening = f"No design is feasible{so_far}. Of the {running:,} that run:"
        limits = Limits(table.result)
        hurdles += [_WithinLimit(limits, name, n) for n, name in enumerate(counts.broken_limits)]

    removed, closest = _try_hurdles(table, hurdles, counts.feasible > 0)
    order = [n for n in np.argsort(-removed, kind="stable") if removed[n]]
    lines = [f"  {hurdles[n].text} removes {removed[n]:,}" for n in order]
    if len(lines) > 1 and removed[order[0]] > removed[order[1]]:
        lines[0] += ", the most"
    design, swept = table.design(closest), swept_names(table.result)
    read = dict.fromkeys(name for n in order for name in hurdles[n].names if name in table)
    place = described(design, [name for name in swept if name not in read])
    found = [f"has {described(design, read)}"] * bool(read) + [f"is at {place}"] * bool(place)
    nearest = "The closest design " + ",\n  and ".join(found) + "." if found else ""
    if nearest and (deciding := in_words(deciding_duties(design))):
        nearest += f" Of its duties, {deciding}."
    lines = [opening, *lines, nearest, _FINISH if missing else "Ease these, or widen the sweep."]
    return Shortfall("\n".join(filter(None, lines)), closest, nearest)


def _none_kept(table: Table, counts: Counts, so_far: str) -> Shortfall:
    """Only the counts are left to tell why."""
    cure = "Only feasible designs are kept. To see the closest, sweep fewer without [store] keep."
    if counts.feasible:
        cure = f"None of the {counts.feasible:,} feasible designs has a value to be ranked by."
        lines = [f"No design qualifies{so_far}."]
    else:
        limits, broken = Limits(table.result), counts.broken_limits
        lines = [f"No design is feasible{so_far}. Of the {counts.statuses['ok']:,} that run:"]
        lines += [
            f"  the limit on {name} ({limits.text(name)}) removes {broken[name]:,}"
            for name in sorted(broken, key=lambda name: -broken[name])
            if broken[name]
        ]
    return Shortfall("\n".join([*lines, _FINISH if so_far else cure]), None, cure)


def _try_hurdles(table: Table, hurdles: Sequence[Condition], feasible: bool) -> tuple[Array, int]:
    """How many designs each removes, and the design whose relative misses add up to least."""
    removed, closest = np.zeros(len(hurdles), int), (np.inf, 0)
    for slab in table.slabs():
        among = slab["feasible"] if feasible else slab.ok
        if among.any():
            removed += [np.count_nonzero(among & ~all_hold([hurdle], slab)) for hurdle in hurdles]
            each = ([hurdle.miss(duty) for duty in slab.each_duty] for hurdle in hurdles)
            misses = np.where(among, sum(functools.reduce(np.maximum, one) for one in each), np.inf)
            closest = min(closest, (misses.min(), slab.start + int(misses.argmin())))
    return removed, closest[1]


def warn_if_unfinished(table: Table, remark: str = ", and may be better") -> None:
    if is_kept(table):
        counts = count_designs(table)
        missing, designs = counts.statuses["not_run"], counts.designs
    else:
        missing = sum(int(np.count_nonzero(slab.not_run)) for slab in table.slabs())
        designs = table.size
    if missing:
        warn(f"{missing:,} of {designs:,} designs are not run yet{remark}. {_FINISH}")
    elif (mark := mark_of(Path(table.result.encoding.get("source", "")))) and not mark.finished:
        warn(f"This sweep has not ended, so a power cut may have spoilt some of it. {_FINISH}")
