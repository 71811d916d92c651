"""The sink for `[store] keep`: workers filter runs of batches, and the caller lists what is left.

The list is saved now and then as a whole result, which takes the place of the last one.
"""

import contextlib
import functools
import math
import tempfile
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cranksweep._errors import InputError
from cranksweep._files import move
from cranksweep._model.model import Model
from cranksweep._resources import memory_allowance, require_room, size_text
from cranksweep._study.schema.options import Keep
from cranksweep._study.schema.space import Listed
from cranksweep._sweep.job import Executor, Job, Work
from cranksweep._sweep.keep_filter import PLACE, Candidates, Filtered, KeepFilter
from cranksweep._sweep.list_file import ListFile, Reached
from cranksweep._sweep.sink import Progress, Site
from cranksweep._sweep.spool import Spool, rows_per_block
from cranksweep._sweep.store import working_seconds

MOST_RANKED_BYTES = 2**27  # of the best designs or of a front, which are held in memory

_USUAL_BATCH_SECONDS = 0.1  # until some have been timed
_WORK_PER_SAVING = 20  # times as long as it took
_LONGEST_PAUSE = 60.0  # seconds between savings that are quick; they spread out as a run goes on
_LESS = 'store less with [store] metrics = [...] and precision = "single"'


class _State(NamedTuple):
    """It is replaced in one step, so Ctrl-C never parts the rows from their counts."""

    reached: Reached
    rows: Candidates | Spool


class Listing(Work[range, Filtered]):
    """Its tasks are runs of batches. Their lengths change nothing in the result."""

    def __init__(self, job: Job, keep: Keep) -> None:
        self.job, self.study, self.model = job, job.study, job.model
        self.keep_filter, self._keep = KeepFilter(job, keep), keep
        self._file = ListFile(job, self.keep_filter)
        if (size := self._least_rows * self.keep_filter.row.itemsize) > MOST_RANKED_BYTES:
            raise InputError(
                f"{self.study.name}, store.keep: the best {self._least_rows:,} designs would take"
                f" {size_text(size)} of memory, and the most is {size_text(MOST_RANKED_BYTES)}."
                f' Keep fewer, keep all that are "feasible", or {_LESS}.'
            )

    @property
    def _least_rows(self) -> int:
        """That there must be room for."""
        return min(self._keep.top, self.job.space.size)

    def errand(self, task: range) -> Callable[[Model], Filtered]:
        space = self.job.space.excerpt(task, Listed)
        return functools.partial(self.keep_filter.apply, space=space, batches=task)

    def plan(self) -> str:
        which = {
            "feasible": "the feasible ones are",
            "top": f"the best {self._keep.top:,} are",
            "pareto": "the Pareto front is",
        }
        return f"of which {which[self._keep.kind]} kept"

    def require_room(self, path: Path, durable: bool) -> None:
        self._require_room(path, durable, self._least_rows)

    def _require_room(self, path: Path, durable: bool, count: int) -> None:
        size = self._file.bytes_for(count)
        if not durable and size > memory_allowance():
            raise InputError(
                f"{count:,} designs are kept already, which is too much to return in memory."
                " Give an output file, or keep fewer with [store] keep = { top = 1000 }."
            )
        fewer = "keep fewer designs with [store] keep = { top = 1000 }"
        require_room(path, size, f"and run the same command again; or {fewer}, or {_LESS}")

    def try_out(self, executor: Executor, batches: list[int]) -> int:
        """A front is taken to be as large as those of the batches together."""
        tried = feasible = front = 0
        for _, part in executor.run(self, (range(batch, batch + 1) for batch in batches)):
            tried, feasible = tried + part.counts.designs, feasible + part.counts.feasible
            front += part.rows.size
        feasible = round(self.job.space.size * feasible / max(1, tried))
        counts = {"feasible": feasible, "top": self._least_rows, "pareto": front}
        return self._file.bytes_for(counts[self._keep.kind])

    def designs_done(self, path: Path) -> int:
        return self._file.reached(path).counts.designs

    def begin(self, site: Site) -> None:
        self._save(
            site, _State(Reached(0, self.keep_filter.no_counts, 0.0), Candidates(self.keep_filter))
        )

    def restate(self, site: Site) -> None:
        with self._resumed(site.path) as state:
            self._draft(site, state)
        move(site.draft, site.path)

    @contextmanager
    def _resumed(self, path: Path) -> Iterator[_State]:
        reached, row = self._file.reached(path), self.keep_filter.row
        with closing(self._file.blocks(path, rows_per_block(row))) as blocks:
            if self._keep.kind != "feasible":
                rows = np.concatenate([np.empty(0, row), *blocks], dtype=row)
                yield _State(
                    reached, Candidates(self.keep_filter).plus(rows[np.argsort(rows[PLACE])])
                )
                return
            with tempfile.TemporaryFile(dir=path.parent) as file:
                yield _State(reached, functools.reduce(Spool.plus, blocks, Spool(file, row)))

    def _save(self, site: Site, state: _State) -> None:
        self._draft(site, state)
        site.put_draft()

    def _draft(self, site: Site, state: _State) -> None:
        count, blocks = state.rows.listed()
        self._require_room(site.path, site.durable, count)
        self._file.write(site.draft, state.reached, count, blocks)

    def fill(self, site: Site, executor: Executor, began: float, progress: Progress) -> None:
        with self._resumed(site.path) as state:
            saved, earlier, due = state.reached, state.reached.seconds, 0.0
            try:
                with closing(self._sifted(executor, state.reached.batches)) as parts:
                    for part in parts:
                        spent, (batches, counts, _) = working_seconds() - began, state.reached
                        counts = counts.plus(part.counts)
                        reached = Reached(batches + part.batches, counts, earlier + spent)
                        state = _State(reached, state.rows.plus(part.rows))
                        if reached.batches < self.job.space.batches:
                            self._refuse_huge(site, state)
                            if site.durable and spent >= due:
                                pause, saved = self._save_meanwhile(site, state), reached
                                due = spent + max(pause, min(spent / 100, _LONGEST_PAUSE))
                        progress(counts.designs, self.job.space.size)
            except BaseException:
                if site.durable and state.reached is not saved:
                    with contextlib.suppress(OSError, InputError):  # the last saving stands
                        self._save(site, state)
                raise
            self._save(site, state)

    def _save_meanwhile(self, site: Site, state: _State) -> float:
        """Returns the seconds to work before the next."""
        began = time.perf_counter()
        self._save(site, state)
        return _WORK_PER_SAVING * (time.perf_counter() - began)

    def _refuse_huge(self, site: Site, state: _State) -> None:
        if isinstance(state.rows, Spool):
            if not site.durable:
                self._require_room(site.path, site.durable, state.rows.size)
        elif state.rows.size * self.keep_filter.row.itemsize > MOST_RANKED_BYTES:
            done = f"{state.reached.counts.designs:,} of {self.job.space.size:,}"
            saved = f" {site.path.name} holds it so far." if site.durable else ""
            raise InputError(
                f"{self.study.name}, store.keep: the front has {state.rows.size:,} designs after"
                f" {done}, and may take no more than {size_text(MOST_RANKED_BYTES)} of memory."
                f'{saved} Give fewer objectives, keep all that are "feasible", or {_LESS}.'
            )

    def _sifted(self, executor: Executor, done: int) -> Generator[Filtered, None, None]:
        """The batches from `done` on, in order, in tasks as long as the executor needs."""
        total, longest, pace = self.job.space.batches, math.inf, _USUAL_BATCH_SECONDS

        def tasks(first: int) -> Iterator[range]:
            start = first
            while start < total:
                threads, wanted = max(1, executor.threads), executor.task_seconds / pace
                # The last ones are shorter, so that all threads end at about the same time.
                tapered = min(wanted, max(wanted / 4, (total - start) / threads))
                length = max(1, int(min(tapered, math.ceil((total - first) / threads), longest)))
                yield range(start, min(start + length, total))
                start += length

        timed, seconds = 0, 0.0
        while done < total:
            with closing(executor.run(self, tasks(done))) as answers:
                for task, part in answers:
                    timed, seconds = timed + part.batches, seconds + part.seconds
                    done, pace = done + part.batches, max(seconds / timed, 1e-4)
                    yield part
                    if part.batches < len(task):  # it kept too much to go on, as the next may
                        longest = part.batches // 2
                        break
