"""The cores that this process may use."""

import os


def thread_count() -> int:
    """The threads that one solve may use: `OMP_NUM_THREADS`, else one a core."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(setting) if setting.isdigit() else os.cpu_count() or 1)
