"""What this process is allowed: cores and memory, within a container's or batch job's limits."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

MEMBERSHIP, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_cores() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _control_groups("cpu"):
        # Version 2 has both numbers in one file. No limit is "max" there, and -1 in version 1.
        numbers = _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(numbers) == 2:
            quota, period = numbers
            limits.append(math.ceil(quota / period))
    granted = (os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", "NCPUS"))
    return max(1, min(limits + [int(text) for text in granted if text.isdigit()]))


def available_memory() -> int:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for folder in _control_groups("memory"):
        limits += _numbers(folder, "memory.max", "memory.limit_in_bytes")
    return min(limits)


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's group and each one above it. A container may see only the top one, which is then its own."""
    for line in _text(MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:  # version 2
            mounts = {GROUPS}
        elif controller in controllers.split(","):
            mounts = {GROUPS / controllers, GROUPS / controller}
        else:
            continue
        own = Path(group.lstrip("/"))
        yield from (mount / folder for mount in mounts for folder in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    return [int(word) for name in names for word in _text(folder / name).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
