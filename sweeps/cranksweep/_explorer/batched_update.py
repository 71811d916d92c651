"""Changes that reach the page together.

Bokeh sends each change as a message of its own, and the browser paints after each. A slider's move
changes a dozen things, and is drawn sooner when they travel in one source.
"""

from typing import Any

from bokeh.models import ColumnDataSource, CustomJS

from cranksweep._results.table import Array

_UNPACK = """
const changes = new Map()
for (const [key, [value]] of Object.entries(update.data)) {
  const [id, member, column] = key.split("/")
  const own = changes.get(id) ?? changes.set(id, {}).get(id)
  if (column === undefined) own[member] = value
  else (own[member] ??= {})[column] = value
}
for (const [id, own] of changes) {
  const model = update.document.get_model_by_id(id)
  // A Div that hears of a new text lays the whole page out again, so it is written into instead.
  const box = "text" in own && Bokeh.index.find_one(model)?.el.shadowRoot.querySelector("div")
  if (box && own.text != model.text) box.innerHTML = own.text
  model.setv(own, {sync: false, silent: Boolean(box)})
}
"""


class BatchedUpdate:
    """Only the browser's models change, in the order in which each was first put."""

    def __init__(self, document: Any) -> None:
        self.source = ColumnDataSource(name="update")  # which must be put into the page
        self._changes: dict[str, Any] = {}
        unpack = CustomJS(args={"update": self.source}, code=_UNPACK)
        self.source.js_on_change("data", unpack)
        document.js_on_event("document_ready", unpack)

    def put(self, model: Any, **members: Any) -> None:
        self._changes |= {f"{model.id}/{name}": [value] for name, value in members.items()}

    def fill(self, source: Any, columns: dict[str, Array]) -> None:
        self.put(source, **{f"data/{name}": values for name, values in columns.items()})

    def send(self) -> None:
        if self._changes:
            self.source.data, self._changes = self._changes, {}
