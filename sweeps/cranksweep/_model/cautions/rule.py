"""How a caution is declared, and how it is tested in every duty of a design."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cranksweep._model.evidence import InDuty
from cranksweep._model.margins import LimitCheck
from cranksweep._study.schema.study import Study


@dataclass(frozen=True)
class Caution:
    name: str
    text: str  # one line: what was found, and then the cure
    place: str = ""  # the study and its table, if this is also given as a warning

    @property
    def warning(self) -> str:
        return f"{self.place}: {self.text[0].lower()}{self.text[1:]}" if self.place else ""


class Finding(NamedTuple):
    text: str
    size: float = 0.0  # of several duties, that with the greatest is named
    decisive: bool = True  # whether it could change the decision
    advisable: bool = False  # whether the attribute `advice` has it


Test = Callable[[InDuty], Finding | None]
Reads = Callable[[Study], Iterable[str]]


class Rule(NamedTuple):
    name: str
    test: Test
    cure: str
    reads: Reads  # the results that the test needs for a study, by their keys in the engine
    warns_at: str  # the study's table, if the caution is also a warning

    def worst(self, duties: Sequence[InDuty]) -> Finding | None:
        """What the test finds, with the duty's name unless all duties have the same to say."""
        found = [(one.duty, finding) for one in duties if (finding := self.test(one))]
        if not found:
            return None
        duty, worst = max(found, key=lambda pair: (pair[1].decisive, pair[1].size))
        text = worst.text
        if [finding.text for _, finding in found] != [text] * len(duties):
            text = f"In the duty {duty}, {text[0].lower()}{text[1:]}"
        return worst._replace(text=text, advisable=any(one.advisable for _, one in found))

    def caution(self, study: Study, finding: Finding) -> Caution:
        place = f"{study.name}, {self.warns_at}" if self.warns_at else ""
        return Caution(self.name, " ".join(f"{finding.text} {self.cure}".split()), place)


def rule(
    name: str, cure: str, reads: Reads | Sequence[str] = (), warns_at: str = ""
) -> Callable[[Test], Rule]:
    needs = reads if callable(reads) else lambda _: reads
    return lambda test: Rule(name, test, cure, needs, warns_at)


def within_reach(limits: Iterable[LimitCheck], doubt: float) -> list[str]:
    """The metrics whose limit could be met or broken, were they wrong by this share."""
    return [check.metric for check in limits if abs(check.margin) < doubt]


def in_percent(share: float, digits: int = 2) -> str:
    return (
        f"{100 * share:.0f} %" if 100 * share >= 10**digits - 1 else f"{100 * share:.{digits}g} %"
    )
