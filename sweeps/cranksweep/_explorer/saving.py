"""The present design as a study or a report, for the browser to download."""

import tempfile
import threading
from pathlib import Path

from cranksweep._explorer.state import State
from cranksweep._explorer.subject import Subject
from cranksweep._study.catalogue.motors import FAMILIES, family, motor_key
from cranksweep._study.document.rewrite import with_values
from cranksweep._study.schema.parts import MOTOR

_DRAWING = threading.Lock()  # Matplotlib is not for two threads at once


def saved_study(subject: Subject, state: State) -> str:
    """The user's own file, or the study inside a result, with the values that were changed."""
    values, document = subject.settings(state.design.values), subject.contents.document
    drive = subject.space.drive
    own = dict(state.design.values).keys() - subject.space.parameters.keys()
    if not own and MOTOR not in subject.swept:  # a study with no [drive] needs none
        values.pop(MOTOR, None)
    unlisted = MOTOR in values and values[MOTOR] not in [one.name for one in drive.catalogue]
    built_in = drive.others and "catalogue" not in document.get("drive", {})
    if unlisted and built_in and MOTOR in subject.swept:
        # The sweep's patterns keep to the family of the study's motor, unless one is named.
        first = motor_key(drive.catalogue[0].name)
        values["catalogue"] = next(name for name in FAMILIES if first in family(name).motors)
    with subject.showing():
        return with_values(subject.contents.text, values)


def saved_report(subject: Subject, state: State) -> str:
    from cranksweep._views.report.write import report

    with subject.showing(), _DRAWING, tempfile.TemporaryDirectory() as folder:
        report(subject.solve(state.design.values).solved, path := Path(folder) / "report.html")
        return path.read_text("utf-8")
