"""A name that pyogrio would parse as a URL opens the user's file, and not one beside it."""

from pathlib import Path

import geopandas as gpd
import pytest
import shapely

from mptsp_graph.instances.stops.vector_files import layer_geometry_types, read_vector


def write_point(folder, ending, stop):
    folder.mkdir(exist_ok=True)
    frame = gpd.GeoDataFrame({"stop": [stop]}, geometry=[shapely.Point(9, 48)], crs=4326)
    frame.to_file(folder / f"b{ending}", driver="OpenFileGDB" if ending == ".gdb" else None)


@pytest.mark.parametrize("can_link", [True, False])
@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".fgb", ".gdb"])
@pytest.mark.parametrize("name", ["a!b", "new!/b", "a;b", "file:b"])
def test_the_named_file_is_read(tmp_path, monkeypatch, name, ending, can_link):
    def refuse_link(*args, **kwargs):
        raise PermissionError

    monkeypatch.chdir(tmp_path)
    if not can_link:
        monkeypatch.setattr(Path, "symlink_to", refuse_link)
    write_point(tmp_path, ending, "decoy")
    write_point(tmp_path / "written", ending, "wanted")
    Path(name).parent.mkdir(exist_ok=True)
    for file in (tmp_path / "written").iterdir():
        file.rename(name + file.suffix)

    frame = read_vector(Path(name + ending), None)
    assert list(frame["stop"]) == ["wanted"]
    assert frame.crs == 4326
    assert list(layer_geometry_types(Path(name + ending)).values()) == ["Point"]
    assert Path(name + ending).exists()
