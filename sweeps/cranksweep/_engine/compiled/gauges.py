"""List the gauges, which are the places and angles whose reversals the kernels must find."""

from collections.abc import Mapping

from cranksweep._engine.compiled.fields import FOUND, Fields, anchor_fields
from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import GROUND, Anchor, Load
from cranksweep._study.schema.study import Study
from cranksweep_kernels.mechanism import records

# A rate below this, in crank lengths or radians per radian of crank, counts as none. Tuned: it must
# exceed rounding, which would look like reversals, and any more hides slow motion.
_RATE_NOISE = 1e-13
_FOLLOWED = {
    LoadKind.GUIDED: records.SLIDE,
    LoadKind.DIRECTED: records.POINT,
    LoadKind.ROCKING: records.ANGLE,
    LoadKind.GAS: records.SLIDE,
    LoadKind.INDICATED: records.SLIDE,  # only for its diagram
}


class Gauges:
    """`Gauges` lists each gauge once in `records`, after the groups' margins. Each method adds a
    gauge if it is new, and returns its index.
    """

    def __init__(self, study: Study, index: Mapping[str, int]) -> None:
        self._study, self._index = study, index
        self._known: dict[tuple[int, Anchor, str], int] = {}
        margin: Fields = {"kind": records.MARGIN, "noise": _RATE_NOISE}
        self.records = [margin] * (len(study.groups) + 1)

    def __len__(self) -> int:
        return len(self._known)

    def of_link(self, link: str, breaks: bool = False) -> int:
        """Follow a link's place if it slides, or else its angle. If some force `breaks`, by a jump
        or a kink, where the link reverses, then panels end there.
        """
        slides = self._study.links[link].carrier is not None
        return self._add(records.SLIDE if slides else records.ANGLE, Anchor(link), GROUND, breaks)

    def of_pin(self, link: str, against: str) -> int:
        """Follow one link's turning against another, since a pin's friction reverses with it."""
        return self._add(records.TWIST, Anchor(link), against, True)

    def of_load(self, load: Load) -> int:
        """Follow the travel that a load depends on, or return 0 if it depends on none."""
        if load.kind not in _FOLLOWED:
            return 0
        at = load.at if load.kind is LoadKind.DIRECTED else Anchor(load.at.link)
        n = self._add(_FOLLOWED[load.kind], at, GROUND, load.kind.follows_travel)
        self.records[n] |= {"followed": True, "low": FOUND, "high": FOUND}
        return n

    def _add(self, kind: int, at: Anchor, against: str, breaks: bool) -> int:
        n, study = self._known.setdefault((kind, at, against), len(self.records)), self._study
        if n == len(self.records):
            is_length = kind in (records.SLIDE, records.POINT)
            size = abs(study.value(study.crank.length)) if is_length else 1
            at_fields, other = anchor_fields(at, self._index), self._index[against]
            self.records.append(
                {"kind": kind, "at": at_fields, "against": other, "noise": _RATE_NOISE * size}
            )
        self.records[n]["breaks"] = breaks or self.records[n].get("breaks", False)
        return n
