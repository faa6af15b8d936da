import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.instances.stops.stop_files import read_stop_rows
from mptsp_graph.instances.straight_lines import straight_line_instance

STOPS = pd.DataFrame({"id": list("abc"), "lon": [0, 0.01, 0], "lat": [0, 0, 0.01], "kg": [0, 5, 7]})
# A hundredth of a degree of the equator, times the detour factor
METRES = 2 * np.pi * 6_378_137 / 36_000 * 1.3


def estimate(stops=STOPS, speed="36kph", **options):
    defaults = {"name": "", "crs": None, "depot": None, "skip_bad_stops": False}
    return straight_line_instance(read_stop_rows(stops), speed, **defaults | options)


@pytest.mark.parametrize("speed", ["36kph", "36 KM/H", "10m/s", "22,369363 mph"])
def test_times_and_lengths_follow_from_the_speed_and_the_detour_factor(speed, caplog):
    G = estimate(speed=speed)
    assert G["a"]["b"][0]["length"] == pytest.approx(METRES)
    assert G["b"]["a"][0]["travel_times"] == pytest.approx([METRES / 10])
    assert G.nodes["c"]["kg"] == 7
    assert "detour factor of 1.3, driven at 36 km/h" in caplog.text


@pytest.mark.parametrize("crs", [3857, 2263])
def test_lengths_are_on_the_ground_in_any_crs(crs):
    points = gpd.GeoSeries.from_xy([-74, -73.9], [40.7, 40.8], crs=4326)
    lengths = [estimate(stops)["1"]["2"][0]["length"] for stops in (points, points.to_crs(crs))]
    assert lengths[1] == pytest.approx(lengths[0], rel=1e-4)


@pytest.mark.parametrize("speed", ["30", 30, "0kph", "-5kph", "fast", "30min", ""])
def test_a_speed_needs_a_unit(speed):
    with pytest.raises(mp.InputError, match="like 30kph"):
        estimate(speed=speed)


@pytest.mark.parametrize("latitude", [np.nan, 120])
def test_a_stop_with_no_place_is_refused_or_skipped(latitude):
    stops = STOPS.assign(lat=[0, 0, latitude])
    with pytest.raises(mp.InputError, match="skip_bad_stops"):
        estimate(stops)
    G = estimate(stops, skip_bad_stops=True)
    assert (list(G), G.graph["skipped_stops"]) == (["a", "b"], ["c"])


def test_a_stop_geocoded_to_zero_is_named(caplog):
    estimate(STOPS.assign(lon=[9, 9.01, 0], lat=[48, 48, 0]))
    assert "far from the other stops: c (" in caplog.text


@pytest.mark.parametrize("ending", ["mptsp", "graphml", "csv"])
def test_a_stored_instance_is_still_an_estimate(tmp_path, ending):
    mp.write_instance(estimate(), tmp_path / f"city.{ending}")
    assert mp.read_instance(tmp_path / f"city.{ending}").graph["traffic"] == "estimated"


def test_the_outputs_say_that_the_times_are_estimates(tmp_path):
    G = estimate()
    plan = mp.solve(G)
    assert "straight lines" in str(plan)
    mp.export_plan(G, plan, *(tmp_path / f"plan.{end}" for end in ("json", "html", "csv")))
    assert json.loads((tmp_path / "plan.json").read_text())["traffic"] == "estimated"
    assert "straight lines" in (tmp_path / "plan.html").read_text()
    assert "estimated" in set(pd.read_csv(tmp_path / "plan.csv")["traffic"])
