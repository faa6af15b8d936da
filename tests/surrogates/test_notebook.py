from pathlib import Path

from tests.test_manual import follow


def test_the_page_runs_from_a_graph_to_a_comparison(mptsp):
    names = follow("docs/notebook.md", mptsp)
    best, learned, table = names["best"], names["learned"], names["table"]
    assert (best.status, learned.status) == ("optimal", "feasible")
    assert best.expected_time - 1e-6 <= learned.expected_time < 1.05 * best.expected_time
    assert list(table.method) == ["exact", "da", "distance", "ffnn", "gnn"]
    assert table.gap_percent_ci.notna().all()
    assert table.attrs["verdict"] in Path("comparison.html").read_text("utf-8")
