import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from scipy.spatial.distance import pdist

import mptsp_graph as mp
from mptsp_graph.evaluation.wording import format_chance
from mptsp_graph.export.content.scene import BREAK_COLOUR, INK, LATE_COLOUR, lay_out, vehicle_colour
from mptsp_graph.export.content.ticks import duration_ticks, tick_times
from tests.export.days import (
    ANN,
    DAY,
    RICH_DAY,
    RICH_ROUNDS,
    ROUTES,
    WHY,
    crossroads,
    crowd,
    two_depots,
)


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_the_figure_shows_the_vehicles_the_windows_and_the_stop_at_risk():
    figure, evaluation = (
        mp.plot_plan(crossroads(), ROUTES, **DAY),
        mp.evaluate(crossroads(), ROUTES, **DAY),
    )
    chart, vehicles, timeline = figure.axes
    assert evaluation.forecast.in_days in texts(figure)[2]
    lines = {to_hex(colour) for drawn in chart.collections for colour in drawn.get_edgecolor()}
    assert {vehicle_colour(0), vehicle_colour(1)} <= lines
    first, second = (format_chance(vehicle["forecast_chance"]) for vehicle in evaluation.vehicles())
    assert texts(vehicles)[:11] == [
        *("On-time chance", "Stops", "Expected time"),
        *("Vehicle 1", first, "2", "37 min 30 s"),
        *("Vehicle 2", second, "2", "50 min 00 s"),
    ]
    red = [text.get_text() for text in timeline.texts if text.get_color() == LATE_COLOUR]
    assert red == ["2", "b", "25%"]
    assert "20 min" in texts(timeline)


def test_the_figure_shows_names_breaks_money_and_what_is_left_out():
    figure = mp.plot_plan(two_depots(), RICH_ROUNDS, **RICH_DAY)
    chart, vehicles, timeline = figure.axes
    assert {"A", "B", "×1"} <= set(texts(chart))
    assert {ANN, "85.00", "40 of 50", "B→A"} <= set(texts(vehicles))
    assert {"Break, 30 min", "Reload, 15 min"} <= set(texts(timeline))
    assert f"×1  =far <i>: {WHY}" in texts(figure)
    [rest], [reload] = (
        [bar for bar in timeline.patches if to_hex(bar.get_facecolor()) == colour]
        for colour in (BREAK_COLOUR, INK)
    )
    minute = rest.get_width() / 30
    assert np.array([reload.get_x() - rest.get_x(), reload.get_width()]) / minute == (
        pytest.approx([40, 15])
    )


def test_a_long_timeline_keeps_the_closest_calls():
    G = crowd(150)
    nx.set_node_attributes(G, {stop: 100 if stop == "77" else 900 for stop in G}, "closes")
    nx.set_node_attributes(G, 0, "opens")
    G.graph["time_unit"] = None
    chart, timeline = mp.plot_plan(G, list(G), windows="opens,closes").axes
    assert {"Closest calls", "77", "50%"} <= set(texts(timeline))
    assert "77" in texts(chart)


@pytest.mark.parametrize(("size", "numbered"), [(35, 35), (120, 120), (1040, 104)])
def test_no_number_covers_another(size, numbered):
    figure = mp.plot_plan(G := crowd(size), list(G))
    chart = figure.axes[0]
    places = [text.get_position() for text in chart.texts if text.get_text().isdigit()]
    assert len(places) == numbered
    assert pdist(chart.transData.transform(places)).min() / figure.dpi * 72 > 14


def test_names_in_any_script_draw_no_boxes(tmp_path, recwarn):
    G = nx.relabel_nodes(crossroads(), {"a": "東京", "b": "$x^$\n\x01", "c": "Ελλάδα"})
    mp.export_plan(G, list(G), tmp_path / "r.png", **DAY)
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


def test_a_hundred_vehicles_have_a_colour_each():
    assert len({vehicle_colour(vehicle) for vehicle in range(100)}) == 100


def test_a_town_on_the_180th_meridian_is_drawn_in_one_piece():
    G = crossroads()
    for stop in G.nodes.values():
        stop["x"] = (stop["x"] + 173 + 180) % 360 - 180
    assert lay_out(G, mp.evaluate(G, ROUTES)).span < 5000


def test_an_axis_of_time_reads_in_hours_and_minutes():
    assert list(duration_ticks(3000, 9100, "s", 4).values()) == [
        *("1 h", "1 h 30 min", "2 h", "2 h 30 min")
    ]


@given(st.floats(0, 1e6), st.floats(10, 1e7), st.sampled_from(["s", "min", "h", None]))
def test_an_axis_has_a_few_marks_within_its_ends(low, length, unit):
    marks = np.array(tick_times(low, low + length, unit, 6))
    assert 2 <= len(marks) <= 7
    assert (np.abs(marks - low - length / 2) <= length * 0.500001).all()
