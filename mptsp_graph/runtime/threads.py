"""The number of threads or worker processes to run in parallel."""

import math
import os
from functools import cache

import psutil

from mptsp_graph.runtime.cgroups import cpu_quotas


def thread_count() -> int:
    """Return the usable cores: the least of the CPU affinity, cgroup quota and OMP_NUM_THREADS."""
    process = psutil.Process()
    # macOS has no CPU affinity.
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count()
    # The variable may list a count for each level of nesting. The first is the outermost.
    setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    requested = [int(setting)] if setting.isdecimal() else []
    return max(1, min([cores or 1, *_quotas(), *requested]))


@cache
def _quotas() -> list[int]:
    """Return the cgroup CPU quotas, rounded up to whole cores."""
    return [math.ceil(quota) for quota in cpu_quotas()]
