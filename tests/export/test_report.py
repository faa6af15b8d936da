"""The terminal, the notebook, the page, the figure and the metadata give one report."""

import json
from dataclasses import replace
from html import unescape

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mptsp_graph as mp
from mptsp_graph.cli.timetable import show_report
from mptsp_graph.evaluation.report_tables import vehicle_columns
from mptsp_graph.evaluation.wording import format_chance, format_share
from tests.export.days import DAY, RICH_DAY, RICH_ROUNDS, ROUTES, crossroads, two_depots

ORDER = ["depot", "a", "b", "c", "d"]


def one_vehicle():
    G = crossroads()
    G.graph["traffic"] = "simulated"
    plan = mp.solve(G, **DAY, service_time="8min", deadline="100min", holdout_last=0.5)
    return G, plan, {}


CASES = {
    "a solved tour": one_vehicle,
    "a stop at risk": lambda: (crossroads(), ROUTES, DAY),
    "a missed shift": lambda: (crossroads(), ROUTES, DAY | {"deadline": "45min"}),
    "costs and a stop left out": lambda: (two_depots((10, 11)), RICH_ROUNDS, RICH_DAY),
    "one scenario": lambda: (mp.select_scenarios(crossroads(), [3]), ORDER, DAY),
}
# Words that each case must produce, so that agreement is not that of empty reports.
EXPECTED = {
    "a solved tour": ["these times were not observed", "On 2 unseen scenarios", "Fixed service"],
    "a stop at risk": ["1 h 28 min (87.50 min), for 2 vehicles together", "late on 25% of days"],
    "a missed shift": ["the shift is overrun", "not proved to be optimal"],
    "costs and a stop left out": ["Expected cost", "1 optional stop: =far <i>"],
    "one scenario": ["Every window kept", "unknown, since there is one scenario"],
}


def squeezed(text):
    """Drop the white space and the letter case, which are a matter of layout."""
    return "".join(text.split()).casefold()


@pytest.mark.parametrize("case", CASES)
def test_every_output_gives_the_same_words_and_numbers(case, open_page, tmp_path, capsys):
    G, routes, workday = CASES[case]()
    evaluation = mp.evaluate(G, routes, **workday)
    result = routes if isinstance(routes, mp.Plan) else evaluation
    show_report(result, evaluation)
    terminal = capsys.readouterr().out
    mp.export_plan(G, routes, tmp_path / "r.html", tmp_path / "r.geojson", **workday)
    figure = mp.plot_plan(G, routes, **workday)
    page = open_page(tmp_path / "r.html")
    outputs = {
        "page": page.inner_text("aside"),
        "figure": " ".join(text.get_text() for text in figure.texts),
        "metadata": json.loads((tmp_path / "r.geojson").read_bytes())["description"],
    }
    lead, *_, details = terminal.strip().split("\n\n")
    rows = [line.split("  ", 1) for line in f"{lead}\n{details}".splitlines()]
    for name, output in outputs.items():
        for words in EXPECTED[case]:
            assert squeezed(words) in squeezed(output), name
        for label, text in rows:
            assert squeezed(text) in squeezed(output), (name, label)
            assert squeezed(label.partition(":")[0]) in squeezed(output), name

    notebook = unescape(result._repr_html_())
    for label, text in result.facts().items():
        assert label in notebook
        assert text in notebook
        if not label.startswith(("Route", "Tour", "Departure")):  # Elsewhere these are tables.
            assert squeezed(label + text) in squeezed(terminal)

    if len(evaluation.routes) > 1:
        drawn = [text.get_text() for text in figure.axes[1].texts]
        for column in vehicle_columns(evaluation):
            for cell in (column.heading, *column.cells):
                assert cell in terminal
                assert cell in drawn
                assert cell in page.text_content("#vehicles")


def test_the_terminal_leads_with_the_chance_the_time_and_what_to_do(capsys):
    evaluation = mp.evaluate(crossroads(), ROUTES, **DAY)
    show_report(evaluation, evaluation)
    lead, vehicles, stops, details = capsys.readouterr().out.strip().split("\n\n")
    labels = [line.split("  ")[0] for line in lead.splitlines()]
    assert labels == ["On-time chance", "Expected time", "Done at", "At risk: b"]
    assert vehicles.startswith("Vehicle  On-time chance")
    assert "08:20–08:50  08:00–08:30" in stops
    assert "%" not in details.partition("Range of time")[0]


def test_the_in_sample_share_is_shown_only_without_a_forecast():
    plan = mp.solve(crossroads(), depart="08:00", deadline="55min")
    assert "In-sample share" not in plan.facts()
    facts = replace(plan, forecast=None, on_time_chance=0.75).facts()
    assert facts["In-sample share"] == "the deadline met on 75% of the scenarios"
    assert "On-time chance" not in facts


def test_a_prediction_is_no_cost_and_a_heuristic_plan_is_not_optimal():
    facts = replace(mp.solve(crossroads()), status="feasible", predicted_time=1.0).facts()
    assert facts["Prediction"] == "1.00 (the surrogate's guess, not a cost)"
    assert facts["Expected time"] == "50 min 00 s (50.00 min)"
    assert facts["Status"] == "feasible (not proved to be optimal)"


@given(st.floats(1e-6, 1 - 1e-6))
def test_no_percentage_is_rounded_to_a_certainty(share):
    assert format_share(share) not in ("0%", "100%")
    assert format_chance(round(share)) in ("<1%", ">99%")
