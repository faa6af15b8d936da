"""The cores that this process may use."""

import math
import os
from functools import cache

import psutil

from mptsp_graph.runtime.cgroups import cpu_quotas


def thread_count() -> int:
    """The threads or workers to use: one a core, within affinity, quota and `OMP_NUM_THREADS`."""
    process = psutil.Process()
    # macOS has no affinity.
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count()
    setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    asked = [int(setting)] if setting.isdecimal() else []
    return max(1, min([cores or 1, *_quotas(), *asked]))


@cache
def _quotas() -> list[int]:
    return [math.ceil(quota) for quota in cpu_quotas()]
