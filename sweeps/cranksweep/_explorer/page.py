"""The page that each visitor gets: the bench, and before it any result."""

from typing import Any

from bokeh.layouts import column
from bokeh.models import TabPanel, Tabs

from cranksweep._errors import printable
from cranksweep._explorer.bench import Bench
from cranksweep._explorer.parts import escaped, text_box
from cranksweep._explorer.results import Results
from cranksweep._explorer.subject import Settings, Subject
from cranksweep._results.document import swept_names
from cranksweep._results.table import Table, holds_designs
from cranksweep._study.quantities.unit_system import showing

_TEMPLATE = """
{% block postamble %}
<style>
html, body { height: 100%; min-height: 600px; margin: 0; font-family: system-ui, sans-serif; }
</style>
{% endblock %}
"""


def fill_page(document: Any, subject: Subject) -> None:
    document.title, document.template = printable(subject.title), _TEMPLATE
    with showing(subject.system):
        bench, result = Bench(document, subject), subject.result
        content = bench.layout
        if (
            result is not None
            and holds_designs(result)
            and Table(result).size
            and swept_names(result)
        ):
            content = Tabs(name="tabs", sizing_mode="stretch_both")

            def opened(settings: Settings) -> None:
                bench.open(settings)
                content.active = 1

            panels = {"Result": Results(result, opened, bench.guard).layout, "Design": bench.layout}
            content.tabs = [TabPanel(title=title, child=child) for title, child in panels.items()]
    title = text_box("title", text=f"<h1>{escaped(subject.title)}</h1>", margin=(6, 8, 2, 8))
    document.add_root(column(title, content, sizing_mode="stretch_both"))
