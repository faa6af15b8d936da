"""The CPU and memory that Linux's control groups allow this process, as in a container.

Versions 1 and 2 may both be mounted. A group's limit also binds the groups inside it.
"""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def cpu_quotas() -> Iterator[float]:
    """The cores' worth of time that each enclosing group with a quota may use."""
    for group in _groups("cpu"):
        words = _read(group / "cpu.max").split() or [
            _read(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
        ]
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            yield int(words[0]) / int(words[1])


def memory_left(own_bytes: int) -> Iterator[int]:
    """The bytes left in each enclosing group with a limit. `own_bytes` stands in for its use."""
    for group in _groups("memory"):
        stat = dict(re.findall(r"(\w+) (\d+)", _read(group / "memory.stat")))
        # The last stands for version 1's outer groups, which a container cannot see.
        limits = [_read(group / "memory.max"), _read(group / "memory.limit_in_bytes")]
        limits.append(stat.get("hierarchical_memory_limit", ""))
        used = _read(group / "memory.current") or _read(group / "memory.usage_in_bytes")
        # Cached files count as used, but are given up on demand.
        cached = sum(
            int(stat.get(f"total_{name}", stat.get(name, 0)))
            for name in ("active_file", "inactive_file")
        )
        held = int(used) - cached if used.isdigit() else own_bytes
        yield from (int(limit) - held for limit in limits if limit.isdigit())


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those around it, as far as they are mounted."""
    paths = {}
    for controllers, path in re.findall(r"^\d+:([^:]*):(.*)", _read(_PROCESS / "cgroup"), re.M):
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mounts = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)"
    for root, folder, kind, options in re.findall(mounts, _read(_PROCESS / "mountinfo"), re.M):
        if kind not in paths or (kind == "cgroup" and controller not in options.split(",")):
            continue
        # A container has only its own part of the tree mounted.
        path, root = paths[kind], _unescaped(root)
        inside = path.relative_to(root).parts if path.is_relative_to(root) else ()
        for depth in range(1 if ".." in inside else len(inside) + 1):
            yield Path(_unescaped(folder), *inside[:depth])


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape").strip()
    except OSError:
        return ""
