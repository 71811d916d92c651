"""What this process may use: cores, memory and disk."""

import math
import os
import shutil
import sys
from pathlib import Path

from cranksweep._errors import InputError


def usable_cores() -> int:
    """Those that it may run on, or fewer if a container or a batch system rations its time."""
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return math.ceil(min(allowed, cpu_quota(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))))


def cpu_quota(membership: Path, root: Path) -> float:
    """In cores: the tightest quota on the process's control groups, or on those above them."""
    quotas = [math.inf]
    for line in _text(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        own = Path(group.lstrip("/"))
        for level in own, *own.parents:
            folder = root / controllers / level
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            figures = " ".join(_text(folder / name) for name in files).split()
            if len(figures) == 2 and all(figure.isdecimal() for figure in figures):
                quotas.append(int(figures[0]) / int(figures[1]))
    return min(quotas)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def memory_bytes() -> float:
    if sys.platform == "win32":
        return math.inf
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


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
