"""What became of a sweep's designs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cranksweep._results.table import Table

KEPT = "kept"  # the dimension of a result that lists only some of its sweep's designs

REASONS = {
    "ok": "runs in a periodic state",
    "not_run": "the sweep stopped before it; run the sweep again",
    "invalid": "a value is out of range, such as a length below zero",
    "cannot_assemble": "the links cannot join at some crank angle",
    "singular": "the mechanism reaches a dead point, and could go on either way",
    "stalled": "the drive cannot keep it turning",
    "overloaded": "the motor passes its breakdown point",
    "not_converged": "its motion could not be found to 1 %; it may be on the edge of stalling",
    "jammed": "friction locks the mechanism at some crank angle",
    "unstable": "a disturbance of its periodic motion grows, so the drive hunts",
}


class Counts(NamedTuple):
    feasible: int
    statuses: dict[str, int]
    broken_limits: dict[str, int]  # among the designs that are ok; one may break several

    @property
    def designs(self) -> int:
        return sum(self.statuses.values())

    def plus(self, other: "Counts") -> "Counts":
        statuses = _added(self.statuses, other.statuses)
        broken = _added(self.broken_limits, other.broken_limits)
        return Counts(self.feasible + other.feasible, statuses, broken)

    def with_not_run(self, designs: int) -> "Counts":
        return self._replace(statuses=self.statuses | {"not_run": designs})

    def attributes(self) -> dict[str, Any]:
        """For a kept result. They go in the order of their variables' `flag_meanings`."""
        return {
            "feasible_count": np.int64(self.feasible),
            "status_counts": np.array([*self.statuses.values()], np.int64),
            "failed_limits_counts": np.array([*self.broken_limits.values()], np.int64),
        }

    def with_attributes(self, attrs: Mapping[Any, Any]) -> "Counts":
        """The counts that a kept result holds, under the names of these."""

        def read(key: str, names: Mapping[str, int]) -> dict[str, int]:
            return dict(zip(names, np.atleast_1d(attrs[key]).tolist(), strict=True))

        broken = read("failed_limits_counts", self.broken_limits)
        return Counts(int(attrs["feasible_count"]), read("status_counts", self.statuses), broken)

    def tally(self) -> list[tuple[int, str, str]]:
        """How many designs, what became of them, and what that means."""
        return [
            *((n, name, REASONS.get(name, "")) for name, n in self.statuses.items() if n),
            (self.feasible, "feasible", "ok, and inside every limit"),
            *(
                (n, "outside", f"the limit on {name}")
                for name, n in self.broken_limits.items()
                if n
            ),
        ]


def _added(first: dict[str, int], second: dict[str, int]) -> dict[str, int]:
    return {name: n + second[name] for name, n in first.items()}


def is_kept(table: Table) -> bool:
    """Whether it is the list that a sweep kept, whole. A part of that stands only for itself."""
    return table.design_dims == (KEPT,) and (
        table.result.attrs.get("kept_count") == table.result.sizes[KEPT]
    )


def count_designs(table: Table) -> Counts:
    """All of its sweep's, if the table lists only those that were kept."""
    meanings, limits = table.column("status").flags, table.column(table.failed_limits).flags
    if is_kept(table):
        names = Counts(0, dict.fromkeys(meanings, 0), dict.fromkeys(limits, 0))
        return names.with_attributes(table.result.attrs)
    feasible, statuses, broken = 0, np.zeros(len(meanings), int), np.zeros(len(limits), int)
    for slab in table.slabs():
        feasible += int(np.count_nonzero(slab["feasible"]))
        statuses += [np.count_nonzero(slab["status"] == code) for code in range(len(meanings))]
        failed = slab[table.failed_limits] * slab.ok
        broken += [np.count_nonzero(failed & 1 << n) for n in range(len(limits))]
    return Counts(
        feasible,
        dict(zip(meanings, statuses.tolist(), strict=True)),
        dict(zip(limits, broken.tolist(), strict=True)),
    )
