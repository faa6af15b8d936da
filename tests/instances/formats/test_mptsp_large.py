import zipfile
from pathlib import Path

import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.runtime import limits
from mptsp_graph.runtime.archive import read_archive, write_archive

STORED = Path(__file__).parents[2] / "fixtures" / "v3" / "large.mptsp"


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("paths/last_step", lambda steps: steps + 10_000),
        ("paths/last_step", lambda steps: steps - 10_000),
        ("paths/last_step", lambda steps: steps.astype(float)),
        ("paths/length", lambda lengths: lengths[1:]),
        ("path_counts", lambda counts: counts + 1),
        ("path_counts", np.ravel),
        ("own_paths", lambda paths: paths + 10_000),
        ("times", np.negative),
        ("street_map/step_before", lambda steps: steps - 5),
        ("street_map/step_street", np.negative),
        ("streets/segment_row", lambda rows: rows + 1),
        ("streets/segment_share", lambda shares: shares[1:]),
        ("streets/seconds", lambda seconds: seconds * np.nan),
        ("streets/seconds", lambda seconds: seconds[:, :1]),
        ("streets/periods", lambda periods: periods[1:]),
        ("streets/periods", np.zeros_like),
    ],
)
def test_arrays_that_do_not_fit_together_are_refused(tmp_path, name, damage):
    header, arrays = read_archive(STORED, "mptsp-instance", 4)
    write_archive(tmp_path / "bad.mptsp", header, arrays | {name: damage(arrays[name])})
    with pytest.raises(mp.InputError, match="Build the instance again"):
        mp.read_instance(tmp_path / "bad.mptsp")


@pytest.mark.parametrize("keeps_map", [True, False])
def test_the_steps_are_stored_once_and_the_paths_times_not_at_all(tmp_path, monkeypatch, keeps_map):
    monkeypatch.setattr(limits, "LARGE_INSTANCE_BYTES", 0)
    G = mp.read_instance(STORED)
    if not keeps_map:
        del G.graph["street_map"]
    mp.write_instance(G, file := tmp_path / "again.mptsp")
    with zipfile.ZipFile(file) as archive:
        assert sum("step_before" in name for name in archive.namelist()) == 1
    assert len(read_archive(file, "mptsp-instance", 4)[1]["times"]) == 1
    again, then = (H["g"]["d"][0]["travel_times"] for H in (mp.read_instance(file), G))
    assert np.array_equal(again, then)


def test_a_small_part_is_stored_as_a_plain_graph(tmp_path):
    G = mp.read_instance(STORED)
    mp.write_instance(G.subgraph(["depot", "d", "e"]), tmp_path / "part.mptsp")
    part = mp.read_instance(tmp_path / "part.mptsp")
    assert isinstance(part["d"]["e"][0], dict)
    assert dict(part["d"]["e"][0], travel_times=0) == dict(G["d"]["e"][0], travel_times=0)
    assert np.array_equal(*(H["e"]["depot"][0]["travel_times"] for H in (part, G)))
