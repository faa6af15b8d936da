"""The stated limits on the size of the input, and checks that a step fits in memory.

Callers check before they allocate, so that the user gets a `TooLargeError` with a remedy, and the
operating system does not kill the process.
"""

import sys

import psutil

from mptsp_graph.runtime.cgroups import memory_left
from mptsp_graph.runtime.errors import TooLargeError
from mptsp_graph.runtime.option_names import option

MAX_STOPS = 5_000
MAX_SCENARIOS = 100_000
MAX_PERIODS = 1_440
MAX_WINDOWS = 32
MAX_VEHICLES = 1_000
MAX_LOADS = 16
MAX_FIXES = 100_000_000
MAX_LINK_METRES = 1_000_000
MAX_VISITS = 1_000_000
MAX_SERVICE_SPREAD = 4
MAX_CONDITION_CHARACTERS = 100_000
MAX_TRAVEL_TIMES = 4_000_000_000
# The street segments along all paths are indexed by 32-bit integers.
MAX_PATH_SEGMENTS = 2_000_000_000
MAX_UNPACKED_BYTES = 32 * 10**9

# Travel times are stored as float32.
_BYTES_PER_TIME = 4
# The overhead of one path: a NetworkX edge, and the NumPy view of its travel times.
_BYTES_PER_PATH = 600
# Above this size, a street instance is "large": it computes its travel times on demand.
LARGE_INSTANCE_BYTES = 10**9
# A large instance stores only a few numbers for each path, in shared arrays.
_BYTES_PER_LARGE_PATH = 80
# Smaller allocations are not worth the time that it takes to measure the free memory.
_UNCHECKED_BYTES = 2**24


def is_large(paths: int, times_per_path: int) -> bool:
    """Whether a street instance is too large to store its paths' travel times."""
    return paths * (_BYTES_PER_TIME * times_per_path + _BYTES_PER_PATH) > LARGE_INSTANCE_BYTES


def street_instance_bytes(paths: int, times_per_path: int) -> int:
    """Return an upper bound on the memory of a street instance, excluding its network."""
    with_stored_times = paths * (_BYTES_PER_TIME * times_per_path + _BYTES_PER_PATH)
    return max(min(with_stored_times, LARGE_INSTANCE_BYTES), paths * _BYTES_PER_LARGE_PATH)


def check_instance_size(
    source: object,
    *,
    stops: int,
    paths: int,
    scenarios: int,
    periods: int = 1,
    bytes_per_time: int | None = _BYTES_PER_TIME,
) -> None:
    """Raise `TooLargeError` if an instance exceeds a limit or would not fit in memory.

    `source` names the input in the message. Pass `bytes_per_time=None` for a street instance, whose
    travel times can be computed on demand and need not be stored.
    """
    stored_times = 0 if bytes_per_time is None else paths * scenarios * periods
    check_instance_counts(
        source, stops=stops, scenarios=scenarios, periods=periods, stored_times=stored_times
    )
    if bytes_per_time is None:
        size = street_instance_bytes(paths, scenarios * periods)
    else:
        size = paths * (scenarios * periods * bytes_per_time + _BYTES_PER_PATH)
    require_memory(size, f"{source}: the instance", f"Use {_smaller_instance(periods)}.")


def check_instance_counts(
    source: object, *, stops: int, scenarios: int = 1, periods: int = 1, stored_times: int = 0
) -> None:
    """Raise `TooLargeError` if an instance exceeds a stated limit. `source` names the input."""
    factors = "paths × scenarios × periods" if periods > 1 else "paths × scenarios"
    for what, count, limit in (
        ("stops", stops, MAX_STOPS),
        ("scenarios", scenarios, MAX_SCENARIOS),
        ("periods", periods, MAX_PERIODS),
        (f"travel times ({factors})", stored_times, MAX_TRAVEL_TIMES),
    ):
        if count > limit:
            raise TooLargeError(
                f"{source}: {count:,} {what} is past the limit of {limit:,}. "
                f"Split the job, or use {_smaller_instance(periods)}."
            )


def _smaller_instance(periods: int) -> str:
    """The ways to make an instance smaller, as the end of a sentence."""
    if periods == 1:
        return "fewer stops, paths or scenarios"
    return (
        f"a longer {option('period')}, or fewer stops, {option('paths')}, {option('hours')}, "
        f"{option('days')} or {option('scenarios')}"
    )


def check_unpacked_size(source: object, size: int) -> None:
    """Refuse a compressed file that would unpack past the limit."""
    if size > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"{source} unpacks to {size / 1e9:,.1f} GB, past the limit of "
            f"{MAX_UNPACKED_BYTES / 1e9:.0f} GB. Use a smaller extract of the data."
        )


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise `TooLargeError` if fewer than `size` bytes are free for the step named `what`."""
    if size > _UNCHECKED_BYTES and size > (free := free_memory()):
        raise TooLargeError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            f"is free. {remedy}"
        )


def free_memory() -> int:
    """Return the bytes that this process can still allocate, within `ulimit -v` and cgroups."""
    used = psutil.Process().memory_info()
    free = [int(psutil.virtual_memory().available), *memory_left(used.rss)]
    if sys.platform != "win32":
        import resource

        ceiling = resource.getrlimit(resource.RLIMIT_AS)[0]
        if ceiling != resource.RLIM_INFINITY:
            free.append(ceiling - used.vms)
    return max(min(free), 0)
