"""Refusing at once a call that would need more memory than the process can have.

Asking for the array is no test. Most systems grant more than they have, and kill the process when it is used.
"""

import ctypes
import functools
import mmap
import os
import sys
from contextlib import suppress
from pathlib import Path

SURELY_FITS = 2**26  # bytes; a smaller call does not even look the limit up
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")  # of cgroups 2 and 1


class TooLargeError(MemoryError, ValueError):
    """The error of a call that would not fit. It is a bad argument too, so either kind of handler catches it."""


def check_memory(what: str, size: float, remedy: str = "ask for fewer") -> None:
    """Refuse a call that would take `size` more bytes at its peak, if fewer are left. `what` begins the message."""
    if size > SURELY_FITS and size > (room := _room()):
        raise TooLargeError(
            f"{what} would need {_in_units(size)} of memory, and this process has room for {_in_units(room)}; {remedy}"
        )


def _room() -> int:
    """Return the bytes that are left under the tightest limit. A batch system may set one by `ulimit`."""
    mapped, resident, data = _in_use()
    rooms = [memory_limit() - resident]
    if sys.platform != "win32":
        import resource

        for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                rooms.append(limit - used)
    return max(min(rooms), 0)


def _in_use() -> tuple[int, int, int]:
    """Return the bytes that this process has mapped, has in physical memory, and has as data; or zeros, off Linux."""
    try:
        pages = Path("/proc/self/statm").read_text().split()
    except OSError:
        return 0, 0, 0
    mapped, resident, _, _, _, data, *_ = (int(each) * mmap.PAGESIZE for each in pages)
    return mapped, resident, data


@functools.cache
def memory_limit() -> int:
    """Return the bytes of physical memory, or a container's share of them."""
    limits = [_physical_memory()]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            limits.append(int(Path(path).read_text()))
    return min(limits)


def _physical_memory() -> int:
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its own size in the low half of the first word, and the physical memory in the second word.
        status = (ctypes.c_uint64 * 8)(64)
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else sys.maxsize
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (ValueError, OSError):
        return sys.maxsize


def _in_units(size: float) -> str:
    """Return text such as "23.5 GiB"."""
    for unit in ("MiB", "GiB", "TiB", "PiB"):
        if size < 1000 * 2**20:
            return f"{size / 2**20:.3g} {unit}"
        size /= 1024
    return f"{size / 2**20:.3g} EiB"
