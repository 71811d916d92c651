"""Writing a file so that no failure, kill or power cut costs the old one, or leaves half a new."""

import contextlib
import errno
import hashlib
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cranksweep._errors import InputError, shown

PathLike = str | os.PathLike[str]

_HIDDEN = ".cranksweep-"  # starts the name of each lock and draft
_PATIENCE_SECONDS = 2.0  # with another writer, or with a virus scanner that has a file open
_PLAIN = re.compile(r"\.(?!lock)\w{1,4}", re.ASCII)  # an ending that a draft keeps, for Pillow
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _real(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{shown(path)} is not a file's name. Give a text or a Path.")
    return Path(os.path.realpath(path))


def file_to_write(path: PathLike) -> Path:
    """Where `path` leads, through any links. Only a plain file may be there already."""
    target = _real(path)
    if os.path.exists(target) and not target.is_file():
        what = "a folder" if target.is_dir() else "not a plain file"
        raise InputError(f"{path} is {what}. Name a file to write.")
    return target


def refuse_replacing(study: object, output: PathLike) -> None:
    """Refuse an output that is the study's own file."""
    if isinstance(study, str | os.PathLike) and os.path.realpath(study) == str(_real(output)):
        raise InputError(f"{output} is the study itself. Name another file to write.")


@contextmanager
def claimed(path: PathLike) -> Iterator[Path]:
    """Keep other writers away from `path`, and name it in any failure to write.

    Yields the name for a draft, which is ASCII. What a killed writer leaves in a folder is removed
    by the next.
    """
    target = file_to_write(path)
    name = target.name if sys.platform == "linux" else target.name.casefold()
    lock = target.with_name(f"{_HIDDEN}{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}.lock")
    try:
        _make_folder(target.parent)
        for other in target.parent.glob(f"{_HIDDEN}*.lock"):
            with contextlib.suppress(OSError), _holding(other, 0):
                pass
        with _holding(lock, _PATIENCE_SECONDS):
            yield lock.with_suffix(
                f".draft{target.suffix if _PLAIN.fullmatch(target.suffix) else ''}"
            )
    except _Taken:
        raise InputError(
            f"Another run is writing {path}. Wait for it to end, or name another file."
        ) from None
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: PathLike, error: OSError) -> InputError:
    cure = "Free some space" if error.errno in _FULL else "See to that"
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. {cure} and run the same command again,"
        " or write elsewhere."
    )


class _Taken(OSError):
    """Another writer holds the lock."""


@contextmanager
def _holding(lock: Path, patience: float) -> Iterator[None]:
    """Remove the lock and its draft afterwards. The system frees a dead holder's lock."""
    import filelock

    held = filelock.FileLock(lock, timeout=patience)
    try:
        held.acquire()
    except filelock.Timeout:
        raise _Taken from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # Windows removes no file that is open
            for draft in lock.parent.glob(f"{lock.stem}.draft*"):
                draft.unlink()
            lock.unlink()
        held.release()


def _make_folder(folder: Path) -> None:
    new = [level for level in (folder, *folder.parents) if not level.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for level in new:
        sync_folder(level.parent)


def move(source: Path, target: Path) -> None:
    """In one step. Windows refuses while any program has either file open."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            os.replace(source, target)
            return
        except PermissionError as error:
            if time.monotonic() > deadline:
                cause = "it is read-only, or open in another program or in a dataset not yet closed"
                raise PermissionError(error.errno, cause) from error
            time.sleep(0.05)


def sync(file: BinaryIO) -> None:
    """Wait until its contents are on the disk."""
    file.flush()
    _flush(file.fileno())


def sync_folder(folder: Path) -> None:
    """Wait until the names in it are on the disk. Windows cannot open a folder, nor needs to."""
    with contextlib.suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _flush(descriptor)
        finally:
            os.close(descriptor)


def _flush(descriptor: int) -> None:
    if sys.platform == "darwin":  # where fsync stops at the drive's own cache
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network folders cannot
            raise
