"""The comparison's page: the verdict, cost, reliability, maps and the surrogates' fit."""

from typing import Any, NamedTuple

import networkx as nx
import pandas as pd

from mptsp_graph.export.pages.rendering import render_page
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.files import write_text
from mptsp_graph.surrogates.comparison import summary
from mptsp_graph.surrogates.comparison.lineup import DEFAULT
from mptsp_graph.surrogates.comparison.page.fit import learning_plot, ranking_plot
from mptsp_graph.surrogates.comparison.page.maps import OFTEN_LATE, plan_maps
from mptsp_graph.surrogates.comparison.page.strips import cost_picture, reliability_picture
from mptsp_graph.surrogates.comparison.scoring import Scored


class _Panel(NamedTuple):
    title: str
    caption: str
    plot: Any


def write_report(
    G: nx.MultiDiGraph, table: pd.DataFrame, first: dict[str, Scored], path: FilePath
) -> None:
    """Write the page. `first` holds each method's run on the first split, which the plots show."""
    first = {name: first[name] for name in table.method}
    panels = {"map": _maps(G, table, first), "fit": _fits(first)}
    tables = summary.readable(table)
    page = render_page(
        "mptsp_graph.surrogates.comparison.page",
        "assets/report.html",
        {f"{kind}-{k}": panel.plot for kind in panels for k, panel in enumerate(panels[kind])},
        title=f"Methods compared on {G.graph.get('name') or 'an instance'}",
        about=table.attrs,
        setting=summary.setting(table),
        findings=summary.findings(table),
        cost=cost_picture(table),
        reliability=reliability_picture(table),
        has_forecast="forecast_chance" in table,
        panels=panels,
        is_fleet="vans" in table,
        has_windows=first[DEFAULT].trial.on_test.has_windows,
        often_late=f"{OFTEN_LATE:.0%}",
        fit=tables.pop(summary.FIT, None),
        tables=tables,
        attribution=G.graph.get("attribution", ""),
    )
    write_text(path, page)


def _maps(G: nx.MultiDiGraph, table: pd.DataFrame, first: dict[str, Scored]) -> list[_Panel]:
    """A map for each distinct plan."""
    by_plan: dict[Any, list[str]] = {}
    for name, scored in first.items():
        by_plan.setdefault(scored.row["plan"], []).append(name)
    plans = [first[names[0]].trial.on_test for names in by_plan.values()]
    panels = []
    for names, plan, drawn in zip(by_plan.values(), plans, plan_maps(G, plans), strict=True):
        row = first[names[0]].row
        facts = [f"cost {summary.objective_text(plan.objective, table.attrs)}"]
        if len({len(other.driven) for other in plans}) > 1:
            facts.append(counted(len(plan.driven), "vehicle"))
        if "kept_chance" in row:
            facts.append(f"on time {row['kept_chance']:.0%}")
        if plan.unserved:
            facts.append(f"{counted(len(plan.unserved), 'stop')} left out")
        if drawn.other_legs:
            facts.append(counted(drawn.other_legs, "other leg"))
        panels.append(_Panel(", ".join(names), " · ".join(facts), drawn.plot))
    return panels


def _fits(first: dict[str, Scored]) -> list[_Panel]:
    """The ranking plots of the surrogates, and then their learning curves."""
    rankings, curves = [], []
    for name, scored in first.items():
        ranking, model = scored.ranking, scored.trial.model
        if ranking is not None and pd.notna(ranking.unseen):
            caption = f"{len(ranking.routes)} good tours · ranking {ranking.unseen:z.2f}"
            rankings.append(_Panel(name, caption, ranking_plot(ranking)))
        # A shipped model's history is not of this instance.
        if model and model.history and scored.row["train_seconds"]:
            caption = f"learning, over {counted(len(model.history), 'epoch')}"
            curves.append(_Panel(name, caption, learning_plot(model.history)))
    return rankings + curves
