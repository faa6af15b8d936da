"""Thread counts and free memory respect cgroup limits, CPU affinity and OMP_NUM_THREADS."""

import os

import psutil
import pytest

import mptsp_graph as mp
from mptsp_graph.runtime import cgroups, threads
from mptsp_graph.runtime.limits import free_memory, require_memory

MB = 10**6
V1_UNLIMITED = 9223372036854771712


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Return a function that fakes the /proc and cgroup files of a 64-core machine.

    `membership` is the text of /proc/self/cgroup. Each mount is "root folder type options".
    """

    def write_files(membership, mounts, files):
        folder = str(tmp_path).replace(" ", r"\040")
        lines = (
            f"30 23 0:26 {root} {folder}/{name} rw shared:4 - {kind} cgroup {options}"
            for root, name, kind, options in map(str.split, mounts)
        )
        for name, text in (files | {"cgroup": membership, "mountinfo": "\n".join(lines)}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    threads._quotas.cache_clear()
    yield write_files
    threads._quotas.cache_clear()


V2 = ["/ v2 cgroup2 rw"]
V1 = ["/ cpu cgroup rw,cpu,cpuacct", "/ set cgroup rw,cpuset", "/ mem cgroup rw,memory", *V2]
IN_V1 = "4:memory:/a/b\n3:cpuset:/\n2:cpu,cpuacct:/a/b\n0::/"


def v1_quota(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("membership", "mounts", "files", "cores"),
    [
        ("", [], {}, 64),
        ("0::/", V2, {"v2/cpu.max": "max 100000"}, 64),
        ("0::/", V2, {"v2/cpu.max": "250000 100000"}, 3),
        ("0::/", V2, {"v2/cpu.max": "10000 100000"}, 1),
        ("0::/a/b", V2, {"v2/a/cpu.max": "200000 100000", "v2/a/b/cpu.max": "800000 100000"}, 2),
        ("0::/a", V2, {"v2/b/cpu.max": "100000 100000"}, 64),
        ("0::/../b", V2, {"v2/cpu.max": "400000 100000", "b/cpu.max": "100000 100000"}, 4),
        ("0::/", [r"/ v\0402 cgroup2 rw"], {"v 2/cpu.max": "400000 100000"}, 4),
        (IN_V1, V1, v1_quota("cpu/a/b", -1), 64),
        (IN_V1, V1, v1_quota("cpu/a/b", -1) | v1_quota("cpu/a", 400000), 4),
        ("1:cpu:/docker/7", ["/docker/7 cpu cgroup rw,cpu"], v1_quota("cpu", 200000), 2),
    ],
)
def test_thread_count_respects_the_tightest_quota(machine, membership, mounts, files, cores):
    machine(membership, mounts, files)
    assert threads.thread_count() == cores


@pytest.mark.parametrize(("setting", "count"), [("3", 3), ("3,2", 3), ("500", 64), ("many", 64)])
def test_omp_num_threads_caps_the_threads(machine, monkeypatch, setting, count):
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert threads.thread_count() == count


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux's affinity")
def test_thread_count_respects_the_affinity(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    before = os.sched_getaffinity(os.getpid())
    os.sched_setaffinity(os.getpid(), {min(before)})
    try:
        assert threads.thread_count() == 1
    finally:
        os.sched_setaffinity(os.getpid(), before)


@pytest.mark.parametrize(
    ("membership", "mounts", "files"),
    [
        ("0::/", V2, {"v2/memory.max": 90 * MB, "v2/memory.current": 40 * MB}),
        (
            "0::/a/b",
            V2,
            {
                "v2/a/b/memory.max": "max",
                "v2/a/memory.max": 90 * MB,
                "v2/a/memory.current": 70 * MB,
                "v2/a/memory.stat": f"anon 5\nactive_file {10 * MB}\ninactive_file {20 * MB}",
            },
        ),
        (
            IN_V1,
            V1,
            {
                "mem/a/b/memory.limit_in_bytes": V1_UNLIMITED,
                "mem/a/memory.limit_in_bytes": 90 * MB,
                "mem/a/memory.usage_in_bytes": 70 * MB,
                "mem/a/memory.stat": f"inactive_file 0\ntotal_inactive_file {30 * MB}",
            },
        ),
        (
            "4:memory:/docker/7",
            ["/docker/7 mem cgroup rw,memory"],
            {
                "mem/memory.limit_in_bytes": V1_UNLIMITED,
                "mem/memory.usage_in_bytes": 40 * MB,
                "mem/memory.stat": f"hierarchical_memory_limit {90 * MB}",
            },
        ),
    ],
    ids=["v2", "v2 nested", "v1 nested", "v1 in a container"],
)
def test_free_memory_is_what_the_tightest_group_has_left(machine, membership, mounts, files):
    machine(membership, mounts, files)
    assert free_memory() == 50 * MB
    with pytest.raises(mp.TooLargeError):
        require_memory(60 * MB, "The step", "Use less.")
