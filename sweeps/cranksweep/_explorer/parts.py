"""What the explorer's panels share. A user's words reach the page only through these."""

import html
from collections.abc import Callable, Iterable
from typing import Any

from bokeh.models import Div, PlainText, Select
from bokeh.plotting import figure

from cranksweep._errors import printable
from cranksweep._results.display import shown_unit

FONT = "system-ui, sans-serif"
_STYLE = """
:host { font-size: 12.5px; }
div.bk-clearfix { display: block !important; width: 100%; }
h1 { font-size: 17px; margin: 0; overflow-wrap: anywhere; }
p { margin: 0 0 4px; white-space: pre-wrap; overflow-wrap: anywhere; }
table { border-collapse: collapse; width: 100%; }
td, th { padding: 1px 8px 1px 0; text-align: left; border-bottom: 1px solid #eee; }
td { white-space: nowrap; }
th { color: #666; font-weight: normal; }
.bad { color: #A94400; font-weight: 600; } .good { color: #00714F; font-weight: 600; }
.aside { color: #666; }
"""


def escaped(text: object) -> str:
    return html.escape(printable(str(text)))


def paragraphs(texts: Iterable[str], kind: str = "") -> str:
    return "".join(f'<p class="{kind}">{escaped(text)}</p>' for text in texts if text)


def text_box(name: str, **options: Any) -> Any:
    """For HTML in which all that a user wrote is `escaped`."""
    return Div(
        name=name, disable_math=True, stylesheets=[_STYLE], sizing_mode="stretch_width", **options
    )


def labelled(name: str, units: str) -> tuple[str, float]:
    """A variable's name with the unit that it is shown in, and the factor from SI to that."""
    unit, factor = shown_unit(name, units)
    return f"{name} [{unit}]" if unit else name, factor


def plain(text: str) -> Any:
    """Bokeh would read some strings as mathematics."""
    return PlainText(text=printable(text))


def chart(name: str, **options: Any) -> Any:
    plot = figure(
        name=name,
        **{"tools": "", "toolbar_location": None, "sizing_mode": "stretch_both"} | options,
    )
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="12px")
        axis.update(axis_label_text_font=FONT, major_label_text_font=FONT)
        axis.minor_tick_line_color = None
        axis.formatter.update(power_limit_high=8, power_limit_low=-5)
    plot.grid.grid_line_color = "#eeeeee"
    return plot


def choice(
    name: str, title: str, options: list[str], value: str, changed: Callable[[], None]
) -> Any:
    select = Select(
        name=name, title=title, options=options, value=value, sizing_mode="stretch_width"
    )
    select.on_change("value", lambda attr, old, new: changed())
    return select
