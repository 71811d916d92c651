"""The file that is explored, opened again when it has changed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import xarray as xr

from cranksweep._errors import CranksweepError, collected_warnings
from cranksweep._explorer.result_designs import answer_of
from cranksweep._explorer.state import Pairs
from cranksweep._explorer.subject import READING, Contents, Subject
from cranksweep._model import status
from cranksweep._results.completion_mark import mark_of
from cranksweep._results.counts import is_kept
from cranksweep._results.display import has_duties
from cranksweep._results.document import document_of, swept_names
from cranksweep._results.files import opened
from cranksweep._results.table import Table, holds_designs
from cranksweep._study.document.rewrite import study_text
from cranksweep._study.document.source import open_document
from cranksweep._study.load import load_study
from cranksweep._study.quantities.unit_system import showing


class Versions:
    """Only one is open at a time, since HDF5 shares its caches among the handles of one file."""

    def __init__(self, file: Path, units: str | None = None) -> None:
        self.file, self._units, self._open = file, units, ExitStack()
        self._subject: Subject | None = None

    def on_disk(self) -> str:
        """Changes whenever the file does."""
        with suppress(OSError):
            found = self.file.stat()
            return f"{found.st_ino}-{found.st_size}-{found.st_mtime_ns}"
        return ""

    def subject(self, newest: bool = False) -> Subject:
        """Raises InputError for as long as the file that is asked for cannot be read."""
        if (subject := self._subject) and not newest:
            return subject
        with READING:
            version = self.on_disk()
            if not self._subject or (
                newest and version not in ("", self._subject.contents.version)
            ):
                self.close()
                with ExitStack() as stack, showing(self._units):
                    contents = stack.enter_context(_contents(self.file, version))
                    self._subject = Subject(contents, self._units)
                    self._open = stack.pop_all()
            return self._subject

    def close(self) -> None:
        with READING:
            if self._subject:
                self._subject.closed, self._subject = True, None
            self._open.close()


@contextmanager
def _contents(file: Path, version: str) -> Iterator[Contents]:
    if file.suffix.lower() == ".toml":
        yield _of_study(file, version)
        return
    with opened(file) as result:
        name, text = result.attrs.get("study_name", file.name), result.attrs["study"]
        if not (holds_designs(result) and (swept_names(result) or is_kept(Table(result)))):
            yield Contents(file.name, name, version, text, document_of(result))
            return
        if (mark := mark_of(file)) and not mark.finished:
            result = _as_it_stands(result)
        answer: Pairs = ()
        with collected_warnings(), suppress(CranksweepError):  # the page tells why it has none
            answer = answer_of(Table(result))
        yield Contents(file.name, name, version, text, document_of(result), (), result, answer)


def _of_study(file: Path, version: str) -> Contents:
    with collected_warnings() as warned:
        study, written = load_study(file, sweeping=True), open_document(file)[0].get("drive", {})
    document = dict(study.document)
    # The document holds only the built-in motors that it uses, and the page offers them all.
    if study.drive.others and "drive" in document:
        own = {key: value for key, value in document["drive"].items() if key != "catalogue"}
        document["drive"] = own | {key: written[key] for key in written.keys() & {"catalogue"}}
    return Contents(file.name, study.name, version, study_text(file), document, tuple(warned))


def _as_it_stands(result: xr.Dataset) -> xr.Dataset:
    """With its verdicts in memory, so that what a running sweep writes later stays not run."""
    statuses, feasible = (result[name].variable.compute() for name in ("status", "feasible"))
    runs = statuses == status.OK
    runs = runs.all("duty") if has_duties(result) else runs
    held = result.assign(status=statuses, feasible=feasible.copy(data=(feasible & runs).values))
    held.encoding = result.encoding
    return held
