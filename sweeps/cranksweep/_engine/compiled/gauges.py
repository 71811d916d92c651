"""The quantities whose reversals a study needs, each listed once."""

from collections.abc import Mapping

from cranksweep._engine.compiled.fields import FOUND, Fields, anchor_fields
from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import GROUND, Anchor, Load
from cranksweep._study.schema.study import Study
from cranksweep_kernels.mechanism import records

_STILL = 1e-13  # of the crank's length or of a radian, per radian
_FOLLOWED = {
    LoadKind.GUIDED: records.SLIDE,
    LoadKind.DIRECTED: records.POINT,
    LoadKind.ROCKING: records.ANGLE,
    LoadKind.GAS: records.SLIDE,
    LoadKind.INDICATED: records.SLIDE,  # only for its diagram
}


class Gauges:
    """Each method gives a gauge's index among the `records`, which the groups' margins open."""

    def __init__(self, study: Study, index: Mapping[str, int]) -> None:
        self._study, self._index = study, index
        self._known: dict[tuple[int, Anchor, str], int] = {}
        self.records: list[Fields] = [{"kind": records.MARGIN, "noise": _STILL}] * (
            len(study.groups) + 1
        )

    def __len__(self) -> int:
        return len(self._known)

    def of_link(self, link: str, breaks: bool = False) -> int:
        """Its place if it slides, or else its angle. If it `breaks`, its reversals are events."""
        slides = self._study.links[link].carrier is not None
        return self._add(records.SLIDE if slides else records.ANGLE, Anchor(link), GROUND, breaks)

    def of_pin(self, link: str, against: str) -> int:
        return self._add(records.TWIST, Anchor(link), against, True)

    def of_load(self, load: Load) -> int:
        """0 for a load that follows none."""
        if load.kind not in _FOLLOWED:
            return 0
        at = load.at if load.kind is LoadKind.DIRECTED else Anchor(load.at.link)
        n = self._add(_FOLLOWED[load.kind], at, GROUND, load.kind.follows_travel)
        self.records[n] |= {"followed": True, "low": FOUND, "high": FOUND}
        return n

    def _add(self, kind: int, at: Anchor, against: str, breaks: bool) -> int:
        n, study = self._known.setdefault((kind, at, against), len(self.records)), self._study
        if n == len(self.records):
            size = (
                abs(study.value(study.crank.length))
                if kind in (records.SLIDE, records.POINT)
                else 1
            )
            at_fields, other = anchor_fields(at, self._index), self._index[against]
            self.records.append(
                {"kind": kind, "at": at_fields, "against": other, "noise": _STILL * size}
            )
        self.records[n]["breaks"] = breaks or self.records[n].get("breaks", False)
        return n
