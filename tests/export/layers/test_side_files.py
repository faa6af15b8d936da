import geopandas as gpd
import pytest
import shapely

import mptsp_graph as mp
from tests.export.days import RICH_DAY, RICH_ROUNDS, ROUTES, crossroads, two_depots


def stems(folder):
    return {file.stem for file in folder.iterdir()}


def contents(folder):
    return {file: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("ending", ["csv", "shp", "CSV", "SHP"])
def test_the_side_files_of_an_earlier_plan_are_removed(tmp_path, ending):
    mp.export_plan(two_depots(), RICH_ROUNDS, tmp_path / f"r.{ending}", **RICH_DAY)
    assert {"r_unserved", "r_breaks"} <= stems(tmp_path)
    written = mp.export_plan(crossroads(), ROUTES, tmp_path / f"r.{ending}")
    assert stems(tmp_path) == {file.stem for file in written}
    assert len(written) == 3


@pytest.mark.parametrize("ending", ["csv", "shp"])
def test_a_users_file_with_the_name_of_a_side_file_is_kept(tmp_path, ending, caplog):
    mine = gpd.GeoDataFrame({"stop": ["a"], "reason": ["shut"]}, geometry=[shapely.Point(7, 45)])
    for name in ("r_unserved", "r_alternatives"):
        if ending == "csv":
            mine.to_csv(tmp_path / f"{name}.csv", index=False)
        else:
            mine.set_crs(4326).to_file(tmp_path / f"{name}.shp")
    before = contents(tmp_path)
    mp.export_plan(two_depots(), RICH_ROUNDS, tmp_path / f"r.{ending}", **RICH_DAY)
    assert f"r_mptsp_unserved.{ending}" in caplog.text
    written = mp.export_plan(crossroads(), ROUTES, tmp_path / f"r.{ending}")
    assert tmp_path / f"r_mptsp_alternatives.{ending}" in written
    assert "r_mptsp_unserved" not in stems(tmp_path)
    assert before.items() <= contents(tmp_path).items()


def test_another_export_is_not_taken_for_a_side_file(tmp_path):
    mp.export_plan(crossroads(), ROUTES, tmp_path / "r_unserved.csv")
    mp.export_plan(crossroads(), ROUTES, tmp_path / "r.csv")
    assert (tmp_path / "r_unserved.csv").exists()
    with pytest.raises(mp.InputError, match="would both write"):
        mp.export_plan(crossroads(), ROUTES, tmp_path / "r.csv", tmp_path / "r_legs.csv")


def test_outputs_that_fail_are_all_named_and_stop_no_other(tmp_path):
    (tmp_path / "a.gpkg").write_text("notes")
    (tmp_path / "b.kml").mkdir()
    with pytest.raises(mp.OutputError, match=r"(?s)a\.gpkg.*b\.kml"):
        mp.export_plan(crossroads(), ROUTES, *(tmp_path / n for n in ("a.gpkg", "b.kml", "c.gpx")))
    assert (tmp_path / "c.gpx").exists()


def test_the_fleets_table_is_not_overwritten(tmp_path):
    (vehicles := tmp_path / "fleet.csv").write_text("van\nA\nB\n")
    with pytest.raises(mp.InputError, match="is an input"):
        mp.export_plan(crossroads(), ROUTES, vehicles, fleet=vehicles)


@pytest.mark.parametrize("name", ["a!b", "x!y/b", "a;b#c"])
def test_a_name_that_looks_like_a_url_is_only_a_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    paths = [f"out/{name}.gpkg", f"out/{name}.shp"]
    mp.export_plan(two_depots(), RICH_ROUNDS, *paths, **RICH_DAY)
    written = mp.export_plan(crossroads(), ROUTES, *paths)
    assert all(file.stat().st_size for file in written)
    assert stems(tmp_path) == {"out"}
    assert stems(written[0].parent) == {file.stem for file in written}
