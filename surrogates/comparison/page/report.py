"""The comparison's page: the verdict, cost, reliability, maps and the surrogates' fit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx
import pandas as pd

from mptsp_graph.export.pages.rendering import render_page
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.files import write_text
from mptsp_graph.surrogates.base import PooledSurrogate, Surrogate
from mptsp_graph.surrogates.comparison import summary
from mptsp_graph.surrogates.comparison.entries import Entry
from mptsp_graph.surrogates.comparison.names import DEFAULT
from mptsp_graph.surrogates.comparison.page.fit import learning_plot, ranking_plot
from mptsp_graph.surrogates.comparison.page.maps import (
    MAP_SIDE,
    OFTEN_LATE,
    MapLine,
    PlanMap,
    plan_maps,
)
from mptsp_graph.surrogates.comparison.page.strips import cost_picture, reliability_picture
from mptsp_graph.surrogates.comparison.scoring import Scored


class _MapPanel(NamedTuple):
    title: str
    caption: str
    drawing: PlanMap


class _FitPanel(NamedTuple):
    """A surrogate's plot. If it has none, the caption says why."""

    title: str
    caption: str
    plot: Any = None


def write_report(
    G: nx.MultiDiGraph,
    table: pd.DataFrame,
    entries: Mapping[str, Entry],
    first: dict[str, Scored],
    path: FilePath,
) -> None:
    """Write the page. `first` holds each method's run on the first split, which the plots show."""
    first = {name: first[name] for name in table.method}
    streets, maps = _maps(G, table, first)
    models = {name: one.trial.model for name, one in first.items() if one.trial.model is not None}
    fits = {
        "ranking": [_ranking_panel(name, first[name]) for name in models],
        "learning": [_learning_panel(entries[name], model) for name, model in models.items()],
    }
    plots = {
        f"{kind}-{number}": panel.plot
        for kind, panels in fits.items()
        for number, panel in enumerate(panels)
        if panel.plot is not None
    }
    tables, default = summary.readable(table), first[DEFAULT].trial.on_test
    page = render_page(
        "mptsp_graph.surrogates.comparison.page",
        "assets/report.html",
        plots,
        title=f"Methods compared on {G.graph.get('name') or 'an instance'}",
        about=table.attrs,
        setting=summary.setting(table),
        findings=summary.findings(table),
        cost=cost_picture(table),
        reliability=reliability_picture(table),
        has_forecast="forecast_chance" in table,
        has_merged_rows=table.same_as.notna().any(),
        streets=streets,
        maps=maps,
        map_side=MAP_SIDE,
        marker_kinds={stop.kind for panel in maps for stop in panel.drawing.stops},
        vehicles=[
            (route.vehicle.name, colour)
            for route, colour in zip(default.driven, maps[0].drawing.colours, strict=False)
        ],
        is_fleet="vans" in table,
        often_late=f"{OFTEN_LATE:.0%}",
        fits=fits,
        fit=tables.pop(summary.FIT, None),
        sampled_fit=tables.pop(summary.SAMPLED_FIT, None),
        tables=tables,
        attribution=G.graph.get("attribution", ""),
    )
    write_text(path, page)


def _maps(
    G: nx.MultiDiGraph, table: pd.DataFrame, first: dict[str, Scored]
) -> tuple[list[MapLine], list[_MapPanel]]:
    """The streets, and a map for each distinct plan."""
    by_plan: dict[Any, list[str]] = {}
    for name, scored in first.items():
        by_plan.setdefault(scored.row["plan"], []).append(name)
    plans = [first[names[0]].trial.on_test for names in by_plan.values()]
    streets, drawings = plan_maps(G, plans)
    panels = []
    for names, plan, drawing in zip(by_plan.values(), plans, drawings, strict=True):
        row = first[names[0]].row
        facts = [f"cost {summary.objective_text(plan.objective, table.attrs)}"]
        if len({len(other.driven) for other in plans}) > 1:
            facts.append(counted(len(plan.driven), "vehicle"))
        if "kept_chance" in row:
            facts.append(f"on time {row['kept_chance']:.0%}")
        if plan.unserved:
            facts.append(f"{counted(len(plan.unserved), 'stop')} left out")
        if drawing.other_legs:
            facts.append(f"{counted(drawing.other_legs, 'leg')} not in {DEFAULT}")
        panels.append(_MapPanel(", ".join(names), " · ".join(facts), drawing))
    return streets, panels


def _ranking_panel(name: str, scored: Scored) -> _FitPanel:
    fit = scored.fit
    if fit is None:
        return _FitPanel(name, "No ranking: it does not model the routes that are ranked here.")
    if pd.isna(fit.ranking):
        return _FitPanel(name, "No ranking: the good tours all cost the same.")
    caption = f"{counted(len(fit.routes), 'good tour')} · ranking {fit.ranking:z.2f}"
    return _FitPanel(name, caption, ranking_plot(fit))


def _learning_panel(entry: Entry, model: Surrogate) -> _FitPanel:
    if entry.model is None and isinstance(model, PooledSurrogate):
        reason = "it comes pretrained on generated cities, and learns nothing on this instance"
        return _FitPanel(entry.name, f"No learning curve: {reason}.")
    if not model.history:
        return _FitPanel(entry.name, "No learning curve: it is fitted in one step, not by epochs.")
    caption = counted(len(model.history), "epoch")
    if entry.model is not None:
        caption += ", from when you trained it"
    return _FitPanel(entry.name, caption, learning_plot(model.history))
