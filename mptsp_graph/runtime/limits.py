"""Size limits, checked before memory is taken."""

import sys
from pathlib import Path

import psutil

from mptsp_graph.runtime.errors import TooLargeError

MAX_STOPS = 5_000
MAX_SCENARIOS = 100_000
MAX_TRAVEL_TIMES = 4_000_000_000
MAX_UNPACKED_BYTES = 32 * 10**9

# What NetworkX and one array view hold for an edge, beside its travel times.
_BYTES_PER_PATH = 600


def check_instance_size(
    source: object, *, stops: int, paths: int, scenarios: int, bytes_per_time: int = 4
) -> None:
    """Refuse an instance that is past a limit or would not fit in memory."""
    for what, count, limit in (
        ("stops", stops, MAX_STOPS),
        ("scenarios", scenarios, MAX_SCENARIOS),
        ("travel times (paths × scenarios)", paths * scenarios, MAX_TRAVEL_TIMES),
    ):
        if count > limit:
            raise TooLargeError(
                f"{source}: {count:,} {what} is past the limit of {limit:,}. "
                "Split the job, or use fewer stops, paths or scenarios."
            )
    require_memory(
        paths * (scenarios * bytes_per_time + _BYTES_PER_PATH),
        f"{source}: the instance",
        "Use fewer stops, paths or scenarios.",
    )


def check_unpacked_size(source: object, size: int) -> None:
    """Refuse a compressed file that would unpack past the limit."""
    if size > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"{source} unpacks to {size / 1e9:,.1f} GB, past the limit of "
            f"{MAX_UNPACKED_BYTES / 1e9:.0f} GB. Use a smaller extract of the data."
        )


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse a step that needs `size` bytes when fewer are free."""
    if size > 2**24 and size > (free := free_memory()):
        raise TooLargeError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            f"is free. {remedy}"
        )


def free_memory() -> int:
    """Count the bytes that this process may still take, under `ulimit -v` and in a container."""
    used = psutil.Process().memory_info()
    free = [int(psutil.virtual_memory().available)]
    if sys.platform != "win32":
        import resource

        ceiling = resource.getrlimit(resource.RLIMIT_AS)[0]
        if ceiling != resource.RLIM_INFINITY:
            free.append(ceiling - used.vms)
    container = Path("/sys/fs/cgroup/memory.max")
    if container.is_file() and (text := container.read_text().strip()).isdigit():
        free.append(int(text) - used.rss)
    return max(min(free), 0)
