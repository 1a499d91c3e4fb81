"""How much more memory this process may take.

psutil knows the machine, on every system. It does not know Linux's control groups, by which Docker, Kubernetes, Slurm
and systemd set their limits. A process that passes one of those is killed without a message.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gpucn.base import settings

OWN_GROUPS = Path("/proc/self/cgroup")
ALL_GROUPS = Path("/sys/fs/cgroup")


class _Version(NamedTuple):
    """Where a version of control groups keeps its figures."""

    folder: str
    limit: str
    held: tuple[str, ...]  # counters in memory.stat; the file cache is left out, since the system gives it up


# By the controller that /proc/self/cgroup names. Version 2 names none.
_VERSIONS = {
    "": _Version("", "memory.max", ("anon", "shmem")),
    "memory": _Version("memory", "memory.limit_in_bytes", ("total_rss", "total_shmem")),
}


def available_memory() -> int:
    """The bytes that are free under every limit on this process, and at least 1."""
    if (stated := settings.free_memory()) is not None:
        return stated
    import psutil

    room = [psutil.virtual_memory().available, *_room_in_groups()]
    if os.name == "posix":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:  # as from ulimit -v
            room.append(cap - psutil.Process().memory_info().vms)
    return max(1, min(room))


def _room_in_groups() -> Iterator[int]:
    """The room in each control group that holds this process. A group's limit also binds the groups within it."""
    for version, own in _own_groups():
        for group in (own, *own.parents):
            folder = ALL_GROUPS / version.folder / group.relative_to("/")
            with suppress(OSError, ValueError):  # the group is outside this container, or its limit is "max"
                yield int((folder / version.limit).read_text()) - _held(folder, version)


def _own_groups() -> Iterator[tuple[_Version, PurePosixPath]]:
    with suppress(OSError):  # not Linux
        for line in OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            yield from ((_VERSIONS[name], PurePosixPath(path)) for name in controllers.split(",") if name in _VERSIONS)


def _held(folder: Path, version: _Version) -> int:
    with suppress(OSError):
        counters = map(str.split, (folder / "memory.stat").read_text().splitlines())
        return sum(int(value) for name, value in counters if name in version.held)
    return 0
