"""What this process is allowed: cores and memory, within a container's or batch job's limits."""

import math
import os
from pathlib import Path


def _control_group(name: str) -> list[list[str]]:
    """The words of a limit's file, in this process's control group and each one above it."""
    root, found = Path("/sys/fs/cgroup"), []
    try:
        own = root / Path("/proc/self/cgroup").read_text().splitlines()[-1].split(":", 2)[2].lstrip("/")
        for folder in (own, *own.parents):
            if folder.is_relative_to(root) and (folder / name).is_file():
                found.append((folder / name).read_text().split())
    except (OSError, IndexError):
        pass
    return [words for words in found if words and words[0].isdigit()]


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [math.ceil(int(quota) / int(period)) for quota, period in _control_group("cpu.max")]
    granted = [os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", "NCPUS")]
    return max(1, min([cores, *limits, *(int(text) for text in granted if text.isdigit())]))


def available_memory() -> int:
    limits = _control_group("memory.max") + _control_group("memory/memory.limit_in_bytes")
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *(int(words[0]) for words in limits)])
