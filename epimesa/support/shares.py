"""How much of this machine is ours: all of it, or the share of a container or a batch job."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
_MEGABYTE = 2**20
# Slurm, Torque, Grid Engine and LSF. The first that is set counts.
_CORE_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")


def core_count() -> int:
    """The cores that this process can keep busy."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [_numbers(folder, "cpu.max") for folder in _group_folders("")]
    quotas += [_numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us") for folder in _group_folders("cpu")]
    shares = [each[0] / each[1] for each in quotas if len(each) == 2]
    return math.ceil(min(allowed, _job_cores() or allowed, *shares))


def memory_bytes() -> tuple[int, bool]:
    """The memory that this process may fill, and whether that is less than the machine has."""
    import psutil

    limits = [limit for folder in _group_folders("") for limit in _numbers(folder, "memory.max")]
    limits += [
        limit for folder in _group_folders("memory") for limit in _numbers(folder, "memory.limit_in_bytes")
    ]
    job_cores = _variable("SLURM_CPUS_ON_NODE") or _job_cores() or 1
    if megabytes := _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * job_cores:
        limits.append(megabytes * _MEGABYTE)
    installed = int(psutil.virtual_memory().total)
    return min([installed, *limits]), any(limit < installed for limit in limits)


def _job_cores() -> int:
    names = (*_CORE_VARIABLES, "NCPUS") if "PBS_JOBID" in os.environ else _CORE_VARIABLES
    return next(filter(None, map(_variable, names)), 0)


def _variable(name: str) -> int:
    text = os.environ.get(name, "").strip()
    return int(text) if text.isdecimal() else 0


def _numbers(folder: Path, *files: str) -> list[int]:
    """The positive numbers in these files. "max" and -1 mean that there is no limit."""
    try:
        words = [word for file in files for word in (folder / file).read_text().split()]
    except OSError:
        return []
    return [int(word) for word in words if word.isdecimal() and int(word)]


def _group_folders(controller: str) -> Iterator[Path]:
    """This process's control group and those above it, whose limits hold too. Version 2 names no controller."""
    root, own = _GROUPS / controller, PurePosixPath()
    with contextlib.suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
    return (root / each for each in (own, *own.parents))
