import geopandas as gpd
import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

import mptsp_graph as mp
from mptsp_graph.export.layers.shapefiles import field_names
from tests.export.days import DAY, ROUTES, crossroads


def test_names_in_any_script_are_cut_between_letters_with_a_warning(tmp_path, caplog):
    names = {
        "Descripción": "Descripci",
        "Наименование": "Наиме",
        "Наименование 2": "Наим_1",
        "配送先住所": "配送先",
        "addr:street": "addr_stree",
        "addr:street:en": "addr_str_1",
    }
    G = crossroads()
    for name in names:
        nx.set_node_attributes(G, f"{name}!", name)
    mp.export_plan(G, ROUTES, tmp_path / "r.shp")
    stop = gpd.read_file(tmp_path / "r_stops.shp").iloc[0]
    assert [stop[short] for short in names.values()] == [f"{name}!" for name in names]
    assert "Descripción to Descripci," in caplog.text


def test_our_columns_have_short_names_and_draw_no_warning(tmp_path, caplog):
    mp.export_plan(crossroads(), ROUTES, tmp_path / "r.shp", **DAY)
    stops, legs = (gpd.read_file(tmp_path / name) for name in ("r_stops.shp", "r.shp"))
    assert list(stops.loc[2, ["win_opens", "win_closes", "mean_wait", "late_prob"]]) == [
        "08:00",
        "08:30",
        0,
        0.25,
    ]
    assert list(legs.loc[1, ["vehicle", "dest", "obs_share"]]) == [1, "b", 0.75]
    assert caplog.text == ""


def test_a_short_name_of_ours_gives_way_to_a_users():
    names = field_names(["late_chance", "LATE_PROB"], {"late_chance": "late_prob"})
    assert names == {"late_chance": "late_chanc", "LATE_PROB": "LATE_PROB"}


@given(st.lists(st.text("aAé東😀 :", max_size=12), max_size=30, unique=True))
def test_any_names_come_out_distinct_and_within_ten_bytes(columns):
    names = field_names(columns, {}).values()
    assert len({name.casefold() for name in names}) == len(columns)
    assert all(0 < len(name.encode()) <= 10 for name in names)


def test_a_shapefile_that_would_be_opened_in_place_of_the_new_one_is_named(tmp_path, caplog):
    mp.export_plan(crossroads(), ROUTES, tmp_path / "r.shp", tmp_path / "r.SHP")
    tells_case_apart = not (tmp_path / "r.shp").samefile(tmp_path / "r.SHP")
    assert ("in place of r.SHP" in caplog.text) == tells_case_apart
