"""The sink that stores every design, in a file with a dimension for each swept axis."""

from contextlib import closing
from pathlib import Path

from cranksweep._errors import InputError
from cranksweep._files import move, sync
from cranksweep._resources import memory_allowance, require_room, size_text
from cranksweep._results.completion_mark import MARK_BYTES, mark_of, write_mark
from cranksweep._sweep.allocate import allocate_file, file_bytes, lay_out
from cranksweep._sweep.job import Executor, Job
from cranksweep._sweep.ledger import Ledger, begin_ledger, ledger_bytes
from cranksweep._sweep.sink import Progress, Site
from cranksweep._sweep.store import Store

_KEEP = "keep only the best designs, with [store] keep = { top = 1000 }"
_COPIED = 2**24  # bytes at once


class Dense:
    def __init__(self, job: Job) -> None:
        self.job = job

    def plan(self) -> str:
        return f"in a file of {size_text(file_bytes(self.job))}"

    def require_room(self, path: Path, durable: bool) -> None:
        size = file_bytes(self.job)
        if not durable and size > memory_allowance():
            raise InputError(
                f"{self.job.space.size:,} designs take {size_text(size)}, which is too much to"
                f" return in memory. Give an output file, or {_KEEP}."
            )
        less = 'store less with [store] metrics = [...] and precision = "single"'
        require_room(path, size, f"write elsewhere, sweep fewer designs, {less}, or {_KEEP}")

    def try_out(self, executor: Executor, batches: list[int]) -> int:
        for _ in executor.run(self.job, batches):
            pass
        return file_bytes(self.job)

    def designs_done(self, path: Path) -> int:
        return Ledger(path, self.job).designs_done

    def begin(self, site: Site) -> None:
        allocate_file(site.draft, self.job, site.durable)
        move(site.draft, site.path)

    def fill(self, site: Site, executor: Executor, began: float, progress: Progress) -> None:
        space = self.job.space
        with closing(Store(site.path, self.job, began, site.durable)) as store:
            store.strike_out_damaged()
            done = store.ledger.designs_done
            missing = (batch for batch in range(space.batches) if not store.ledger.checksums[batch])
            with closing(executor.run(self.job, missing)) as solved:
                for batch, pieces in solved:
                    store.write(batch, pieces)
                    done += space.designs_in(batch)
                    progress(done, space.size)
            store.finish()

    def restate(self, site: Site) -> None:
        """By a copy, since HDF5 may lose a file that it is killed while changing."""
        job, mark = self.job, mark_of(site.path)
        assert mark is not None
        cure = "since a new objective or new units need a copy of it, or give them to each query"
        require_room(site.path, file_bytes(job), cure)
        before, offsets = Ledger(site.path, job).offsets, lay_out(site.draft, job)
        runs = [
            (before[name], offset, job.bytes_of(field))
            for (name, field), offset in zip(job.fields.items(), offsets, strict=True)
        ]
        tail = ledger_bytes(job) - 8 * len(offsets)  # all of the ledger but the offsets
        ends = (path.stat().st_size - tail for path in (site.path, site.draft))
        runs.append((next(ends), next(ends), tail - MARK_BYTES))
        with site.path.open("rb") as old, site.draft.open("r+b") as new:
            begin_ledger(new, job, offsets)
            for source, target, size in runs:
                old.seek(source)
                new.seek(target)
                for start in range(0, size, _COPIED):
                    new.write(old.read(min(_COPIED, size - start)))
            write_mark(new, mark)
            sync(new)
        move(site.draft, site.path)
