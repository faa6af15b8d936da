import os
import subprocess
import sys

import pytest

import mptsp_graph as mp
from mptsp_graph.runtime.files import atomic_path, write_text

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    target = tmp_path / "plan.json"
    target.write_text("old")
    with pytest.raises(mp.OutputError, match="No space"), atomic_path(target) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_kill_during_a_write_leaves_the_old_file(tmp_path):
    (tmp_path / "kept").write_text("old")
    script = (
        "import os; from mptsp_graph.runtime.files import atomic_path\n"
        "with atomic_path('kept') as draft: draft.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    assert (tmp_path / "kept").read_text() == "old"


@posix_only
@pytest.mark.parametrize(
    "ending", ["gpkg", "shp", "geojson", "parquet", "csv", "png", "html", "kml", "mptsp"]
)
def test_a_full_disk_leaves_every_kind_of_output_whole(town, tmp_path, ending):
    import resource

    target, plan = tmp_path / f"out.{ending}", mp.solve(town)

    def write():
        mp.write_instance(town, target) if ending == "mptsp" else mp.export_plan(town, plan, target)

    write()
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (600, limits[1]))
    try:
        with pytest.raises(mp.OutputError):
            write()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@posix_only
@pytest.mark.parametrize(
    ("stops", "message"), [(10**9, "past the limit of 5,000"), (4000, "GB of memory")]
)
def test_too_much_is_refused_under_a_memory_limit(tmp_path, stops, message):
    (tmp_path / "big.tsp").write_text(f"DIMENSION: {stops}\nEDGE_WEIGHT_TYPE: EUC_2D\nEOF")
    command = f"ulimit -v 2000000; exec '{sys.executable}' -m mptsp_graph.cli info big.tsp"
    done = subprocess.run(["sh", "-c", command], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert message in done.stderr


@posix_only
def test_a_replaced_file_keeps_its_permissions_and_its_links(tmp_path):
    (target := tmp_path / "plan.json").write_text("old")
    target.chmod(0o600)
    (link := tmp_path / "latest.json").symlink_to(target)
    write_text(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


@posix_only
def test_a_pipe_or_a_read_only_file_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "read-only").touch(0o444)
    for name in ("pipe", "read-only"):
        with pytest.raises(mp.OutputError, match=f"it is .*{name}"):
            write_text(tmp_path / name, "new")
