"""All that the page shows, as a function of a state and of one version of the file."""

from dataclasses import dataclass, replace
from typing import Literal

from cranksweep._errors import InputError
from cranksweep._explorer.design import DesignView, design_view
from cranksweep._explorer.live_map import MapView, map_view
from cranksweep._explorer.result import ResultView, result_view
from cranksweep._explorer.state import Design, State, pairs
from cranksweep._explorer.subject import Subject
from cranksweep._explorer.tolerances import tolerance_view

Panel = Literal["design", "map", "result"]


@dataclass(frozen=True)
class Frame:
    """What lies round the panels."""

    title: str
    file: str
    version: str
    address: str
    tab: str  # empty for a file that has only one design
    watching: bool
    inputs: dict[Panel, str]  # what each depends on; it need not be drawn again while that stays


def view(subject: Subject, state: State, panel: Panel) -> DesignView | MapView | ResultView:
    """The page asks for each panel apart, so that a slow one does not hold up a slider."""
    with subject.showing():
        if panel == "result":
            return (tolerance_view if subject.of_tolerances else result_view)(subject, state)
        return (design_view if panel == "design" else map_view)(subject, state)


def frame(subject: Subject, state: State) -> Frame:
    contents, values = subject.contents, Design(state.design.values)
    lists = [item for item in state.views if item[0] not in ("tab", "watch")]
    of_map = tuple(item for item in lists if item[0].startswith("map."))
    parts: dict[Panel, State] = {
        "design": State(state.design, state.pin),
        "map": State(values, views=of_map, window=state.window),
        "result": State(
            values, where=state.where, views=tuple(v for v in lists if v not in of_map)
        ),
    }
    inputs = {panel: f"{contents.version} {part.address}" for panel, part in parts.items()}
    tab = "" if contents.result is None else "design" if state.view("tab") == "design" else "result"
    watching = bool(state.view("watch"))
    return Frame(
        subject.title, contents.file, contents.version, state.address, tab, watching, inputs
    )


def fitted(subject: Subject, state: State) -> tuple[State, str]:
    """An address without the values that this version of the file refuses, and word of them."""
    complaints = []

    def kept(design: Design) -> Design:
        values = dict(design.values)
        if _refusal(subject, values):
            values = {}
            for name, text in design.values:
                if refusal := _refusal(subject, values | {name: text}):
                    complaints.append(
                        f"The address sets {name} to {text}, which is left out: {refusal}"
                    )
                else:
                    values[name] = text
        return replace(design, values=pairs(values))

    state = replace(state, design=kept(state.design), pin=state.pin and kept(state.pin))
    return state, "\n".join(dict.fromkeys(complaints))


def _refusal(subject: Subject, values: dict[str, str]) -> str:
    try:
        subject.study(pairs(values))
    except InputError as error:
        return str(error)
    return ""
