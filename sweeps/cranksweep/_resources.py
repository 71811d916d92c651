"""What this process may use: cores, memory and disk."""

import ctypes
import functools
import math
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cranksweep._errors import InputError

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Those that it may run on, or fewer if a container or a batch system rations its time."""
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return math.ceil(min(allowed, cpu_quota(_MEMBERSHIP, _GROUPS)))


def cpu_quota(membership: Path, root: Path) -> float:
    """In cores: the tightest quota on the process's control groups, or on those above them."""
    quotas = _group_figures(membership, root, ["cpu.cfs_quota_us", "cpu.cfs_period_us"], "cpu.max")
    return min((one[0] / one[1] for one in quotas if len(one) == 2), default=math.inf)


def memory_quota(membership: Path, root: Path) -> float:
    """As `cpu_quota`, in bytes."""
    quotas = _group_figures(membership, root, ["memory.limit_in_bytes"], "memory.max")
    return min((one[0] for one in quotas), default=math.inf)


def _group_figures(
    membership: Path, root: Path, first_version: list[str], second_version: str
) -> Iterator[list[int]]:
    """The numbers in these files, for each control group that has nothing else in them."""
    for line in _text(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        own, files = Path(group.lstrip("/")), first_version if controllers else [second_version]
        for level in own, *own.parents:
            figures = " ".join(_text(root / controllers / level / name) for name in files).split()
            if figures and all(figure.isdecimal() for figure in figures):
                yield list(map(int, figures))


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


@functools.cache
def memory_allowance() -> float:
    """The bytes that one request may take: half of the machine's, or of a limit on this process."""
    if sys.platform == "win32":
        return windows_memory(ctypes.windll.kernel32) / 2
    import resource

    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    set_limits = (limit for limit in limits if limit != resource.RLIM_INFINITY)
    return min(installed, memory_quota(_MEMBERSHIP, _GROUPS), *set_limits) / 2


def windows_memory(kernel32: Any) -> float:
    """MEMORYSTATUSEX is eight words of 64 bits. Its size opens it, and the total is the second."""
    status = (ctypes.c_uint64 * 8)(64)
    return float(status[1]) if kernel32.GlobalMemoryStatusEx(status) else math.inf


def require_room(path: Path, size: int, cure: str) -> None:
    """Refuse a new file that the disk cannot hold."""
    room = shutil.disk_usage(next(filter(os.path.isdir, path.absolute().parents))).free
    if sys.platform != "win32":
        import resource

        largest, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
        room = room if largest == resource.RLIM_INFINITY else min(room, largest)
    if size > room:
        raise InputError(
            f"{path} would take {size_text(size)}, but its disk has room for {size_text(room)}."
            f" Free some space, {cure}."
        )


def size_text(size: float) -> str:
    for unit in "bytes", "kB", "MB", "GB", "TB":
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
