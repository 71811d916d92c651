"""Where a sweep's designs go: all into their places (`dense.py`), or some into a list."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from cranksweep._files import move
from cranksweep._sweep.job import Executor, Job

Progress = Callable[[int, int], None]


@dataclass
class Site:
    """The file that a run works on, which it has claimed."""

    path: Path
    draft: Path  # for a new file, until that is whole
    beside: Path  # where a sweep waits that cannot have its own name yet
    durable: bool  # or else the result is to be returned in memory

    def put_draft(self) -> None:
        """In place of the file. Windows replaces none that is open, so the run then moves aside."""
        try:
            move(self.draft, self.path)
        except PermissionError:
            self.path = self.beside
            move(self.draft, self.path)


class Sink(Protocol):
    """A path that it is given holds this very sweep, if the file is there at all."""

    job: Job

    def plan(self) -> str:
        """What becomes of the designs, in a few words."""

    def require_room(self, path: Path, durable: bool) -> None:
        """Refuse a new file that is sure to be too large."""

    def try_out(self, executor: Executor, batches: list[int]) -> int:
        """Solve some batches and store nothing. Returns the bytes that the file is to take."""

    def designs_done(self, path: Path) -> int: ...

    def begin(self, site: Site) -> None:
        """Put a file with no design run in place of any that is there."""

    def fill(self, site: Site, executor: Executor, began: float, progress: Progress) -> None:
        """Solve what the file lacks, and mark it finished. Work `began` by `working_seconds`."""

    def restate(self, site: Site) -> None:
        """Write the file again with the same designs, and with the job's text of the study."""
