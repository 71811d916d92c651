"""How a study is to be solved, stored and ranked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

SENSES = ("minimize", "maximize")
OF_THE_DRIVE = ("motor_power", "flywheel", "ratio")  # the numbers that a sweep may vary in it


class Objective(NamedTuple):
    name: str
    maximize: bool = False

    def cost(self, values: NDArray[Any]) -> NDArray[Any]:
        """Less is better, and NaN is worst."""
        costs = np.negative(values, dtype=float) if self.maximize else values.astype(float)
        costs[np.isnan(costs)] = np.inf
        return costs

    def __str__(self) -> str:
        return f"{'greatest' if self.maximize else 'least'} {self.name}"


def objectives_in(table: Mapping[str, Any]) -> tuple[Objective, ...]:
    """Of a table of a study that has been checked."""
    return tuple(
        Objective(name, sense == "maximize")
        for sense in SENSES
        for name in as_list(table.get(sense, []))
    )


def as_list(raw: Any) -> list[Any]:
    return raw if isinstance(raw, list) else [raw]


class Keep(NamedTuple):
    kind: Literal["feasible", "top", "pareto"]
    top: int = 0
    objectives: tuple[Objective, ...] = ()


def keep_in(document: Mapping[str, Any]) -> Keep | None:
    """Of a study that has been checked. `top` goes by `[objective]` unless it has its own."""
    raw = document.get("store", {}).get("keep")
    if not isinstance(raw, dict):
        return None if raw is None else Keep("feasible")
    if "top" not in raw:
        return Keep("pareto", objectives=objectives_in(raw))
    return Keep(
        "top", raw["top"], objectives_in(raw) or objectives_in(document.get("objective", {}))
    )


@dataclass(frozen=True)
class Store:
    joint_forces: bool
    curves: tuple[str, ...]
    metrics: tuple[str, ...] | None  # in place of the plain ones
    added: tuple[str, ...]  # optional metrics, each asked for by a flag of its own name
    single: bool
    keep: Keep | None = None
    ranked: tuple[str, ...] = ()  # metrics that are stored only because designs are ranked by them


@dataclass(frozen=True)
class Solver:
    steps: int  # per turn, of the grid that is reported
    explicit: bool
    tolerance: float  # relative
    coarsest: int  # the fewest nodes in a turn
