"""The CPU and memory limits that Linux control groups (cgroups) set, as in a container.

psutil reports the whole machine, so these limits are read from the cgroup file system. Versions 1
and 2 may both be mounted. A group's limit also applies to the groups nested in it. On other systems
the files are absent, and no limits are found.
"""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
# A line of /proc/self/cgroup. It captures the controllers and the group's path.
_MEMBERSHIP_LINE = re.compile(r"^\d+:([^:]*):(.*)", re.MULTILINE)
# A line of /proc/self/mountinfo. It captures the root, mount point, file system type and options.
_MOUNT_LINE = re.compile(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)", re.MULTILINE)


def cpu_quotas() -> Iterator[float]:
    """Yield the CPU quota, in cores, of each enclosing cgroup that has one."""
    for group in _group_folders("cpu"):
        # Version 2 keeps the quota and its period in one file, and version 1 in two.
        fields = _read(group / "cpu.max").split()
        if not fields:
            fields = [_read(group / "cpu.cfs_quota_us"), _read(group / "cpu.cfs_period_us")]
        # A group without a quota has "max" or -1.
        if len(fields) == 2 and all(field.isdigit() and int(field) for field in fields):
            quota, period = map(int, fields)
            yield quota / period


def memory_left(process_bytes: int) -> Iterator[int]:
    """Yield the free bytes under each memory limit of the enclosing cgroups.

    A group that does not report its usage is taken to use `process_bytes`.
    """
    for group in _group_folders("memory"):
        stat = dict(re.findall(r"(\w+) (\d+)", _read(group / "memory.stat")))
        limits = [
            _read(group / "memory.max"),  # Version 2.
            _read(group / "memory.limit_in_bytes"),  # Version 1.
            # In version 1, the limit of the parent groups, which a container cannot see.
            stat.get("hierarchical_memory_limit", ""),
        ]
        usage = _read(group / "memory.current") or _read(group / "memory.usage_in_bytes")
        # The page cache counts as usage, but the kernel frees it on demand.
        page_cache = sum(
            int(stat.get(f"total_{name}", stat.get(name, 0)))
            for name in ("active_file", "inactive_file")
        )
        used = int(usage) - page_cache if usage.isdigit() else process_bytes
        yield from (int(limit) - used for limit in limits if limit.isdigit())


def _group_folders(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's cgroup, and of each of its ancestors that is mounted."""
    group_paths = {}  # By file system type: "cgroup" is version 1, and "cgroup2" version 2.
    for controllers, path in _MEMBERSHIP_LINE.findall(_read(_PROCESS / "cgroup")):
        if not controllers:
            group_paths["cgroup2"] = PurePosixPath(path)
        elif controller in controllers.split(","):
            group_paths["cgroup"] = PurePosixPath(path)
    mounts = _MOUNT_LINE.findall(_read(_PROCESS / "mountinfo"))
    for root, mount_point, file_system, options in mounts:
        if file_system not in group_paths:
            continue
        if file_system == "cgroup" and controller not in options.split(","):
            continue
        # A container mounts only the subtree under `root`. If the process's group lies outside
        # it, only the mount point itself can be read.
        path, root = group_paths[file_system], _unescaped(root)
        subfolders = path.relative_to(root).parts if path.is_relative_to(root) else ()
        if ".." in subfolders:
            subfolders = ()
        for depth in range(len(subfolders) + 1):
            yield Path(_unescaped(mount_point), *subfolders[:depth])


def _unescaped(path: str) -> str:
    """Decode the octal escapes that mountinfo writes for spaces and other special characters."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _read(path: Path) -> str:
    """Return a file's text, or an empty string if it cannot be read."""
    try:
        return path.read_text("utf-8", "surrogateescape").strip()
    except OSError:
        return ""
