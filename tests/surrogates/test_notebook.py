from pathlib import Path

from pytest import approx, importorskip

import mptsp_graph as mp
from tests.test_manual import follow


def test_the_page_runs_from_a_graph_to_a_comparison(mptsp):
    names = follow("docs/notebook.md", mptsp)
    best, learned, table = names["best"], names["learned"], names["table"]
    assert (best.status, learned.status) == ("optimal", "feasible")
    assert best.expected_time - 1e-6 <= learned.expected_time < 1.05 * best.expected_time
    assert list(table.method) == ["exact", "da", "distance", "ffnn", "gnn", "mine"]
    assert names["predicted"] == approx(mp.evaluate(names["G"], names["my_tour"]).objective, 0.02)
    assert names["mine"].options.dropout == 0.05
    assert table.gap_percent_ci.notna().all()
    assert table.attrs["verdict"].split(". ")[0] in Path("comparison.html").read_text("utf-8")


def test_the_page_on_custom_surrogates(mptsp):
    importorskip("gurobi_ml")
    names = follow("docs/custom-surrogates.md", mptsp)
    assert names["plan"].solver in ("gurobi", "highs")
    assert names["by_hand"] == approx(names["model"].predict_tours(names["G"], [names["tour"]])[0])
    assert names["by_hand"] >= names["least"] == approx(names["learned"].predicted_time, rel=1e-4)
    assert names["table"].set_index("method").r2["pace"] > 0.5
    mptsp("generate", "--stops", 8, "-o", "city.mptsp")
    assert mptsp("train", "city.mptsp", "--surrogate", "pace", "-o", "pace.model").status == 0
    assert mptsp("solve", "city.mptsp", "--model", "pace.model", "--json").json["method"] == "pace"
