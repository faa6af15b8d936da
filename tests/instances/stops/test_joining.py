import json

import geopandas as gpd
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.stops.joining import join_times
from mptsp_graph.instances.stops.stop_files import STOP_ROLES, read_stop_rows
from mptsp_graph.parsing.tables.roles import NamedColumns
from tests.conftest import ROOT

MATRICES = ROOT / "tests" / "fixtures" / "cases" / "square-matrix"
STOPS = pd.DataFrame(
    {
        "id": ["depot", "bakery", "florist", "school"],
        "lon": [10.0, 10.01, 10.02, 10.01],
        "lat": [50.0, 50.01, 50.0, 49.99],
        "opens": [None, "0930", "9:00-11:00", None],
    }
)


def build(stops=STOPS, times=MATRICES / "square.csv", id_column=None, **given):
    columns = NamedColumns(id_column and {"id": id_column}, [STOP_ROLES])
    rows = read_stop_rows(stops, columns, needs_points=False)
    usual = {"name": "", "crs": None, "depot": None, "skip_bad_stops": False}
    return join_times(rows, times, TableOptions(), **usual | given)


def seconds(G, origin, destination):
    return G[origin][destination][0]["travel_times"].tolist()


@pytest.mark.parametrize("name", ["square.csv", "square.xlsx", "table.json"])
def test_a_matrix_with_its_stops_is_planned_and_mapped(tmp_path, name):
    G = build(times=MATRICES / name)
    assert G.nodes["bakery"] == {"x": 10.01, "y": 50.01, "opens": "0930"}
    plan = mp.solve(G)
    assert (plan.expected_time, plan.tour[::2]) == (2760, ["depot", "florist"])
    mp.export_plan(G, plan, tmp_path / "route.gpkg")
    legs = gpd.read_file(tmp_path / "route.gpkg", layer="legs")
    assert (legs.crs, list(legs.total_bounds)) == ("EPSG:4326", [10, 49.99, 10.02, 50.01])


def test_the_stops_choose_the_depot_and_a_part_of_the_matrix(caplog):
    G = build(STOPS.iloc[[3, 1]])
    assert (list(G), G.graph["depot"]) == (["school", "bakery"], "school")
    assert (seconds(G, "school", "bakery"), seconds(G, "bakery", "school")) == ([1860], [1800])
    assert "not visited: depot, florist" in caplog.text


def test_a_stop_with_no_times_is_an_error_unless_it_may_be_skipped():
    stops = STOPS.replace("florist", "mill")
    with pytest.raises(mp.InputError, match="no times for 1 stop: mill"):
        build(stops)
    assert build(stops, skip_bad_stops=True).graph["skipped_stops"] == ["mill"]
    with pytest.raises(mp.InputError, match="except the depot"):
        build(stops, skip_bad_stops=True, depot="mill")


def test_ids_that_a_spreadsheet_changed_still_match():
    times = pd.DataFrame({"from": [7, 8], "to": [8, 7], "seconds": [5, 6]})
    assert seconds(build(STOPS.head(2).assign(id=["008", "007"]), times), "007", "008") == [5]


def test_the_column_whose_ids_would_match_is_named():
    stops = STOPS.rename(columns={"id": "shop"}).assign(id=range(4))
    with pytest.raises(mp.InputError, match='Give id_column="shop"'):
        build(stops)
    assert seconds(build(stops, id_column="shop"), "depot", "bakery") == [600]


def test_a_matrix_with_no_ids_needs_as_many_stops():
    with pytest.raises(mp.InputError, match=r"its 4 rows.*which has 3"):
        build(STOPS.head(3), MATRICES / "table.json")


def test_an_answers_places_serve_the_stops_and_check_their_order(tmp_path, caplog):
    caplog.set_level("WARNING", "mptsp_graph")
    places = [{"location": [lon + 0.001, lat]} for lon, lat in STOPS[["lon", "lat"]].to_numpy()]
    answer = json.loads((MATRICES / "table.json").read_text())
    (path := tmp_path / "t.json").write_text(
        json.dumps(answer | {"sources": places, "destinations": places})
    )
    assert build(STOPS[["id", "opens"]], path).nodes["school"]["y"] == 49.99
    assert build(STOPS, path).nodes["school"]["x"] == 10.01
    assert caplog.text == ""
    build(STOPS.iloc[[0, 2, 1, 3]], path)
    assert "another order" in caplog.text


def test_stops_with_no_coordinates_are_still_planned(caplog):
    assert mp.solve(build(STOPS[["id", "opens"]])).expected_time == 2760
    assert "no map can be drawn" in caplog.text


def test_several_files_are_the_days():
    G = build(times=[MATRICES / "square.csv", MATRICES.parent / "od-table-headers" / "qneat.csv"])
    assert (G.graph["scenarios"], seconds(G, "depot", "school")) == (["square", "qneat"], [720] * 2)
